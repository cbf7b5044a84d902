// Guesses at the one mistake behind many bad records of a call.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

// Whether the bytes are those that check_uninitialized gives new memory, from any byte of a word on.
bool hasUnwrittenWords(std::span<const std::byte> bytes);
// The same, or all zero, as most new memory is.
bool looksUnwritten(std::span<const std::byte> bytes);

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
