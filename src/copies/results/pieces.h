// The memory or texels that records touch, as the host's searches take them.
#pragma once

#include <vector>

#include "vulkan/objects/segment_tree.h"

namespace copyguard {

// All or part of one side of a record; never empty.
struct Piece {
  gpu::Footprint footprint;
  uint32_t record;
  bool reads;
};

// These throw Unavailable if there are too many.
void addPiece(std::vector<Piece>& pieces, const Piece& piece);
// `range.footprint` has addresses that lie inside one allocation or sparse buffer. Adds their backing locations.
void addBacking(std::vector<Piece>& pieces, const SegmentTree& addresses, const Piece& range);

}  // namespace copyguard
