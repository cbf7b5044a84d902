// Proves that a shader wrote a call's records with no barrier since: they differ from a snapshot that was taken before
// a dispatch, and nothing after the snapshot makes any write visible to the reading of records.
#pragma once

#include "races/past.h"
#include "races/snapshot_slot.h"

namespace copyguard {

// Fills the slots of `batch`, which is resolved and has not started. `logsAllWriters` says that the device has no
// command that writes memory and is in no log. Throws Unavailable.
void planSnapshots(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool logsAllWriters);

// Once the call has run. Empty if it has no snapshot, or equals it.
std::optional<uint32_t> firstChangedRecord(PastCall& call);

}  // namespace copyguard
