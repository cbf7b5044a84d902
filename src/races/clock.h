// Which accesses have finished by some point, such as a semaphore's signal.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "races/usage.h"
#include "state/semaphore.h"

namespace copyguard {

// Numbers the commands of one queue.
using Position = uint64_t;

constexpr Position startOfBatch(uint64_t serial) { return serial << 28; }

// Whatever waits for an access also waits for the earlier ones of its queue and stage. So a position for each queue
// and usage says it all.
class AccessClock {
 public:
  // The accesses before this position are included.
  Position end(size_t queue, Usage usage) const { return queue < ends_.size() ? ends_[queue][slotOf(usage)] : 0; }

  void include(size_t queue, Usage usage, Position end) {
    if (ends_.size() <= queue) ends_.resize(queue + 1);
    Position& own = ends_[queue][slotOf(usage)];
    own = std::max(own, end);
  }

  void include(size_t queue, Position end) {
    if (ends_.size() <= queue) ends_.resize(queue + 1);
    for (Position& own : ends_[queue]) own = std::max(own, end);
  }

  void include(const AccessClock& other) {
    if (ends_.size() < other.ends_.size()) ends_.resize(other.ends_.size());
    for (size_t queue = 0; queue < other.ends_.size(); ++queue) {
      std::ranges::transform(ends_[queue], other.ends_[queue], ends_[queue].begin(), std::ranges::max);
    }
  }

 private:
  static constexpr size_t kShaderReads = size_t{kShaderStages} * kShaderReadKinds;

  // The reads of a shader stage share the position of its writes.
  static size_t slotOf(Usage usage) {
    const auto number = static_cast<size_t>(usage);
    if (usage < Usage::ShaderRead) return number;
    if (isWrite(usage)) return number - kShaderReads;
    return slotOf(Usage::ComputeWrite) + (number - static_cast<size_t>(Usage::ShaderRead)) / kShaderReadKinds;
  }

  std::vector<std::array<Position, kUsageCount - kShaderReads>> ends_;
};

// The clocks of a semaphore's latest signals.
class SignalClocks {
 public:
  void signal(uint64_t value, AccessClock clock) {
    clock.include(at(value));
    for (auto later = clocks_.try_emplace(value).first; later != clocks_.end(); ++later) later->second.include(clock);
    if (clocks_.size() <= Semaphore::kMostRemembered) return;
    // A wait for a forgotten value then counts as a wait for the oldest one that is left.
    clocks_.erase(clocks_.begin());
    beforeFirst_ = clocks_.begin()->second;
  }

  const AccessClock& at(uint64_t value) const {
    const auto above = clocks_.upper_bound(value);
    return above == clocks_.begin() ? beforeFirst_ : std::prev(above)->second;
  }

 private:
  std::map<uint64_t, AccessClock> clocks_;
  AccessClock beforeFirst_;
};

}  // namespace copyguard
