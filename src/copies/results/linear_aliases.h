// A linear image's layout is known, so a source that may alias it either overlaps a region or does not.
#pragma once

#include "copies/results/call_results.h"
#include "copies/results/pieces.h"

namespace copyguard {

class LinearAliases {
 public:
  // `boxes` are the regions that the call writes. Both throw Unavailable.
  LinearAliases(const RecordedCall& recorded, std::span<const Piece> boxes);

  // A record whose region shares a byte with the source of record `index`, or none.
  Partner writerOf(const gpu::ImageRecord& record, uint32_t index, const SegmentTree& addresses) const;

 private:
  const RecordedCall& recorded_;
  // Every row that the call writes, sorted; each end and record is that of the row so far that ends last.
  std::vector<Piece> rows_;
};

}  // namespace copyguard
