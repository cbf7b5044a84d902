#include "copies/results/pieces.h"

#include "vulkan/driver/driver.h"

namespace copyguard {

void addPiece(std::vector<Piece>& pieces, const Piece& piece) {
  constexpr size_t kMostPieces = 1 << 25;
  if (pieces.size() == kMostPieces) {
    throw Unavailable(fmt::format("their ranges fall into more than {} separate pieces of memory", kMostPieces));
  }
  pieces.push_back(piece);
}

void addBacking(std::vector<Piece>& pieces, const SegmentTree& addresses, const Piece& range) {
  const auto [start, end] = range.footprint;
  addresses.forEachBacking(start, end - start, [&](const gpu::Footprint& backing, uint64_t) {
    addPiece(pieces, {backing, range.record, range.reads});
  });
}

}  // namespace copyguard
