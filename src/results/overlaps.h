// Names the records that overlap: sorts the pieces, and searches a tree of hulls for the first conflict of each. That
// is O(n log n) for memory. Boxes are sorted in Z-order, which comes close for tiles, rows and columns.
#pragma once

#include "results/call_results.h"
#include "results/pieces.h"

namespace copyguard {

// Per record. Pieces that start at the same place keep their order, so the answer is the same on every device.
std::vector<Partner> findPartners(std::vector<Piece> pieces, bool areBoxes, uint32_t records);

}  // namespace copyguard
