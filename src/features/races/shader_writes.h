// Proves that a shader wrote a call's records with no barrier since: they differ from what was saved before
// a dispatch, and nothing after that makes any write visible to the reading of records.
#pragma once

#include "features/races/past.h"
#include "features/races/record_saver.h"

namespace copyguard {

// Fills the savers of `batch`, which is resolved, for the calls that no barrier protects from a dispatch. A batch that
// may have started gets only the reason why it has none. Throws Unavailable.
void planSaving(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool mayHaveStarted);

// Once the call has run: the first byte from `first` on, of its records without padding, that differs from what was
// saved.
std::optional<size_t> changedByteFrom(size_t first, PastCall& call, const SavedRecords& saved);

}  // namespace copyguard
