// Turns what verify_copies has seen into verdicts on the driver.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

struct DriverVerdict {
  std::vector<Finding> findings;  // about an image, and notices about what could not be told
  uint32_t recordsLeftOut = 0;    // because their result is undefined, or the copy had not finished
};

// For a verified call, after completeBadRecords. Adds the memory records that the driver got wrong to `results.bad`.
DriverVerdict judgeDriver(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results);

}  // namespace copyguard
