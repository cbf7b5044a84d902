// Adds what the device leaves to the host: which records overlap, and every other rule too if no shader checked them.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

// Afterwards `results.bad` has every record that breaks a rule, in order. Throws Unavailable.
void completeBadRecords(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results);

}  // namespace copyguard
