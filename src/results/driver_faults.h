// Turns what verify_copies has seen into verdicts on the driver.
#pragma once

#include "results/call_results.h"

namespace copyguard {

struct DriverVerdict {
  std::vector<Finding> findings;  // about an image, and notices about what could not be told
  uint32_t recordsLeftOut = 0;    // because their result is undefined, or the copy had not finished
};

// For a verified call, after completeBadRecords. Adds the memory records that the driver got wrong to `results.bad`.
DriverVerdict judgeDriver(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results);

// Of the word that a bit of gpu::Difference::margins stands for.
inline uint64_t marginAddress(uint64_t destination, uint64_t size, uint32_t bit) {
  return destination + (bit < gpu::kMarginWords ? 0 : size) + 4 * (uint64_t{bit} - gpu::kMarginWords);
}

}  // namespace copyguard
