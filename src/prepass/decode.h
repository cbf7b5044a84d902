// Turns a report into findings, with each address resolved against the table that the checks used.
#pragma once

#include "prepass/site.h"

namespace copyguard {

// `report` is a copy of the whole report. Where the device left work to the host, it is done here. Throws Unavailable.
std::vector<Finding> decodeReport(const Site& site, const SegmentTree& addresses, const AddressHistory& history,
                                  const std::byte* report);

// One record of the call, with no rule: `span` is its source, and `otherSpan` or `region` its destination.
Finding resolveRecord(const Site& site, const SegmentTree& addresses, uint32_t index, const std::byte* record);

}  // namespace copyguard
