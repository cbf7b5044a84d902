// Finds the accesses of a batch that race with earlier ones, where at least one of the two is an indirect copy's.
// Bounds and barriers rule out nearly all pairs; only what is left is compared byte by byte.
#pragma once

#include "races/conflict.h"

namespace copyguard {

// Per queue, the last barrier that orders all before it against all after it.
using LastFullBarriers = std::map<size_t, Position>;

// Adds a hazard per later command, usage and rule to `found`. All batches up to this one have their bounds. Throws
// Unavailable.
void searchBatch(const Past& past, PastBatch& batch, LastFullBarriers& lastFullBarriers,
                 std::vector<FoundHazard>& found);

}  // namespace copyguard
