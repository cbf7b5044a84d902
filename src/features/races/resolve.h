// Turns the logs of a batch into its steps.
#pragma once

#include "features/races/past.h"

namespace copyguard {

// The accesses of its indirect copies get no bounds yet.
void resolveBatch(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree);

inline Usage usageOfRecords(const CopyCall& call) {
  return isNv(call.command) ? Usage::NvRecordsRead : Usage::RecordsRead;
}

}  // namespace copyguard
