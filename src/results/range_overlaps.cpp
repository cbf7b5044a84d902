// In linear time: a radix sort, and one sweep.
#include <algorithm>
#include <bit>
#include <numeric>

#include "results/overlaps.h"

namespace copyguard {
namespace {

void sortByStart(std::vector<Piece>& pieces) {
  constexpr int kDigitBits = 8;
  uint64_t differing = 0;
  for (const Piece& piece : pieces) differing |= piece.footprint.low ^ pieces.front().footprint.low;
  std::vector<Piece> sorted(pieces.size());
  while (differing != 0) {
    const int shift = std::countr_zero(differing);
    const uint64_t mask = ((uint64_t{1} << kDigitBits) - 1) << shift;
    std::array<size_t, 1 << kDigitBits> places{};
    for (const Piece& piece : pieces) ++places[(piece.footprint.low & mask) >> shift];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), size_t{0});
    for (const Piece& piece : pieces) sorted[places[(piece.footprint.low & mask) >> shift]++] = piece;
    pieces.swap(sorted);
    differing &= ~mask;
  }
}

}  // namespace

std::vector<Partner> partnersOfRanges(std::vector<Piece> pieces, uint32_t records) {
  sortByStart(pieces);
  std::vector<Partner> partners(records);
  // The first piece, and the first written one, that ends after the current start.
  auto open = pieces.begin();
  auto openWritten = pieces.begin();
  for (auto own = pieces.begin(); own != pieces.end(); ++own) {
    const auto [low, high] = own->footprint;
    while (open->footprint.high <= low) ++open;
    while (openWritten != pieces.end() && (openWritten->reads || openWritten->footprint.high <= low)) ++openWritten;
    auto other = own->reads ? openWritten : open;
    if (other == own) ++other;
    if (other != pieces.end() && other->footprint.low < high) notePartner(partners, *own, *other);
  }
  return partners;
}

}  // namespace copyguard
