// In linear time: a radix sort, and one sweep.
#include "copies/results/overlaps.h"
#include "copies/results/radix_sort.h"

namespace copyguard {

std::vector<Partner> partnersOfRanges(std::vector<Piece> pieces, uint32_t records) {
  radixSort(pieces, [](const Piece& piece) { return piece.footprint.low; });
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
