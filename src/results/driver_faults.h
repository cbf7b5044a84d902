// Turns what verify_copies has seen into verdicts on the driver.
#pragma once

#include "results/call_results.h"

namespace copyguard {

// After completeBadRecords. Adds the memory records that the driver got wrong to `results.bad`. Returns the findings
// about an image, and a notice for a change that other work may have made.
std::vector<Finding> judgeDriver(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results);

// Of the word that a bit of gpu::Difference::margins stands for.
inline uint64_t marginAddress(uint64_t destination, uint64_t size, uint32_t bit) {
  return destination + (bit < gpu::kMarginWords ? 0 : size) + 4 * (uint64_t{bit} - gpu::kMarginWords);
}

}  // namespace copyguard
