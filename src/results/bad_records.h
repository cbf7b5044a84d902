// Completes the device's verdicts with what it leaves to the host: which records overlap, and on the transfer path
// every other rule too.
#pragma once

#include "results/call_results.h"

namespace copyguard {

// Afterwards `results.bad` has every record that breaks a rule, in order. Throws Unavailable.
void completeBadRecords(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results);

}  // namespace copyguard
