// The exact locations within an access's bounds. A record that is dangerous counts as touching nothing.
#pragma once

#include "features/races/access.h"

namespace copyguard {

struct Part {
  Extent extent;
  uint32_t record = 0;
};

// The bounds in the backing of a call's records.
Extent extentOfRecords(const CopyCall& call, const SegmentTree& tree);

// Gives the accesses of indirect copies and shaders that have run their bounds, mostly without looking at their parts.
void setBoundsAfterRun(AccessList& list);

// If so, the access is better kept as its parts than as its bounds.
bool hasParts(const Access& access);

// Appends the parts in the order of their records.
void addParts(const Access& access, Usage usage, std::vector<Part>& parts);

// The start of what the access touches in `extent`, which lies in one of its parts. Empty if a stride skips all of it.
Extent touchedIn(const Access& access, Extent extent);

}  // namespace copyguard
