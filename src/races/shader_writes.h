// Proves that a shader wrote a call's records with no barrier since: they differ from a snapshot that was taken before
// a dispatch, and nothing after the snapshot makes any write visible to the reading of records.
#pragma once

#include "races/conflict.h"
#include "races/snapshot_slot.h"

namespace copyguard {

// Fills the slots of `batch`, which is the last of `past`, is resolved and has not started. Throws Unavailable.
void planSnapshots(const Past& past, PastBatch& batch, const SegmentTree& tree, BlockPool& pool);

// Once its calls have run.
void compareSnapshots(const Past& past, PastBatch& batch, std::vector<FoundHazard>& found);

}  // namespace copyguard
