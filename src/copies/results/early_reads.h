// Calls share a pre-pass across a barrier if no valid copy could write the later records. This finds a copy that has
// written them all the same: one that ignores the buffer's usage, or goes through an alias that was bound later.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

// A notice about the first record of a finished call that has written into `records`. `results` is mapped.
std::optional<Finding> findWriteInto(const std::shared_ptr<const Buffer>& records, const RecordedCall& recorded,
                                     const SegmentTree& addresses, const std::byte* results);

}  // namespace copyguard
