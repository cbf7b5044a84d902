// Turns a call's results into findings, with each address resolved against the tree that the checks used.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

// Lists the first bad records of each rule and counts the rest. `groupsUnlisted` also sorts those by their buffers'
// names, for suppressions.
std::vector<Finding> decodeResults(const RecordedCall& recorded, const SegmentTree& addresses,
                                   const AddressHistory& history, const CallResults& results, bool groupsUnlisted);

// Of aliased buffers, names the one that the copy can use, if that holds the whole range.
Span resolveSpan(const SegmentTree& addresses, uint64_t address, uint64_t size, bool written);

// One record of the call, with no rule: `span` is its source, and `otherSpan` or `region` its destination.
Finding resolveRecord(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results,
                      uint32_t index);

}  // namespace copyguard
