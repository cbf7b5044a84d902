// Which accesses have finished by some point, such as a semaphore's signal.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "features/races/usage.h"

namespace copyguard {

// Numbers the commands of one queue.
using Position = uint64_t;

constexpr Position startOfBatch(uint64_t serial) { return serial << 28; }

// The commands of a queue before `end` may have been waited for, by a way that we cannot follow.
struct AssumedOrder {
  void include(const AssumedOrder& other) {
    if (other.end > end) *this = other;
  }

  Position end = 0;
  const char* why = nullptr;
};

// Whatever waits for an access also waits for the earlier ones of its queue and stage. So a position for each queue
// and usage says it all.
class AccessClock {
 public:
  // The accesses before this position are included.
  Position end(size_t queue, Usage usage) const { return queue < ends_.size() ? ends_[queue][slotOf(usage)] : 0; }
  AssumedOrder assumed(size_t queue) const { return queue < assumed_.size() ? assumed_[queue] : AssumedOrder(); }

  void assume(size_t queue, const AssumedOrder& order) {
    if (assumed_.size() <= queue) assumed_.resize(queue + 1);
    assumed_[queue].include(order);
  }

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
    for (size_t queue = 0; queue < other.assumed_.size(); ++queue) assume(queue, other.assumed_[queue]);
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
  std::vector<AssumedOrder> assumed_;
};

// The clocks of a semaphore's latest signals.
class SignalClocks {
 public:
  void signal(uint64_t value, AccessClock clock) {
    clock.include(at(value));
    for (auto later = clocks_.try_emplace(value).first; later != clocks_.end(); ++later) later->second.include(clock);
  }

  void forgetBefore(uint64_t value) {
    while (clocks_.size() > 1 && std::next(clocks_.begin())->first <= value) clocks_.erase(clocks_.begin());
  }

  const AccessClock& at(uint64_t value) const {
    const auto above = clocks_.upper_bound(value);
    return above == clocks_.begin() ? none_ : std::prev(above)->second;
  }

 private:
  std::map<uint64_t, AccessClock> clocks_;
  AccessClock none_;
};

}  // namespace copyguard
