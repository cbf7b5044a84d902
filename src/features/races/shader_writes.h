// Proves that a shader wrote a call's records with no barrier since: they differ from a snapshot that was taken before
// a dispatch, and nothing after the snapshot makes any write visible to the reading of records.
#pragma once

#include "features/races/past.h"
#include "features/races/snapshot_slot.h"

namespace copyguard {

// Fills the slots of `batch`, which is resolved, for the calls that no barrier protects from a dispatch. A batch that
// may have started gets only the reason why it has none. Throws Unavailable.
void planSnapshots(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool mayHaveStarted);

// Once the call has run: the first byte from `first` on, of its records without padding, that differs from the
// snapshot.
std::optional<size_t> changedByteFrom(size_t first, PastCall& call, const Snapshot& snapshot);

}  // namespace copyguard
