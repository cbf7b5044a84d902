// Turns one execution of a call into a capture.
#pragma once

#include "base/capture_format/capture.h"
#include "copies/results/call_results.h"

namespace copyguard {

// Leaves the findings and the device for the caller to fill in. Throws std::runtime_error if the call is too large.
Capture captureCall(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results);

}  // namespace copyguard
