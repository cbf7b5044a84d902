// Turns a report into findings, with each address resolved against the tree that the checks used.
#pragma once

#include "prepass/recorded_call.h"

namespace copyguard {

// `report` is a copy of the whole report. Where the device left work to the host, it is done here. Throws Unavailable.
std::vector<Finding> decodeReport(const RecordedCall& recorded, const SegmentTree& addresses,
                                  const AddressHistory& history, const std::byte* results);

// One record of the call, with no rule: `span` is its source, and `otherSpan` or `region` its destination.
Finding resolveRecord(const RecordedCall& recorded, const SegmentTree& addresses, uint32_t index,
                      const std::byte* record);

}  // namespace copyguard
