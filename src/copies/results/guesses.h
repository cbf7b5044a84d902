// Guesses at the one mistake behind many bad records of a call.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

class Guesses {
 public:
  Guesses(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results);

  // For a bad record; null if there is none.
  std::shared_ptr<const Guess> about(uint32_t record) const;

 private:
  std::shared_ptr<const Guess> otherLayout_;
  std::shared_ptr<const Guess> unwritten_;
};

}  // namespace copyguard
