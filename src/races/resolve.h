// Turns the logs of a batch into its operations and accesses.
#pragma once

#include "races/past.h"

namespace copyguard {

// The accesses of its indirect copies stay empty until those have run.
void resolveBatch(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree);

// The bounds of a call's records in the backing.
Extent extentOfRecords(const CopyCall& call, const SegmentTree& tree);

inline Usage usageOfRecords(const CopyCall& call) {
  return isNv(call.command) ? Usage::NvRecordsRead : Usage::RecordsRead;
}

}  // namespace copyguard
