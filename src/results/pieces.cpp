#include "results/pieces.h"

#include <algorithm>

#include "prepass/driver.h"

namespace copyguard {

void addPiece(std::vector<Piece>& pieces, const Piece& piece) {
  constexpr size_t kMostPieces = 1 << 25;
  if (pieces.size() == kMostPieces) {
    throw Unavailable(fmt::format("their ranges fall into more than {} separate pieces of memory", kMostPieces));
  }
  pieces.push_back(piece);
}

void addBacking(std::vector<Piece>& pieces, const SegmentTree& addresses, const Piece& range) {
  for (auto [address, end] = range.footprint; address < end;) {
    const SegmentEntry* entry = addresses.find(address);
    if (!entry) return;
    const gpu::Segment& segment = entry->segment;
    const uint64_t pieceEnd = segment.boundEnd == gpu::kNoAddress ? end : std::min(end, segment.end);
    if (segment.boundEnd > segment.start) {
      addPiece(pieces, {{address + segment.toBacking, pieceEnd + segment.toBacking}, range.record, range.reads});
    }
    address = pieceEnd;
  }
}

}  // namespace copyguard
