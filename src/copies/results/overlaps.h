// Names the records that overlap. Each piece's partner is the first in sorted order that it conflicts with. Pieces that
// start at the same place keep their order, so the answer is the same on every device.
#pragma once

#include "copies/results/call_results.h"
#include "copies/results/pieces.h"

namespace copyguard {

// Both return a Partner per record.
std::vector<Partner> partnersOfRanges(std::vector<Piece> pieces, uint32_t records);
std::vector<Partner> partnersOfBoxes(std::vector<Piece> pieces, uint32_t records);

inline void notePartner(std::vector<Partner>& partners, const Piece& own, const Piece& other) {
  partners[own.record] = std::min(partners[own.record], {other.record, other.reads, own.reads});
}

}  // namespace copyguard
