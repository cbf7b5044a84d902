// A semaphore, by the signals that it is known to get. A binary one is counted like a timeline: its n-th signal has the
// value n. It changes only under the timeline's event lock, and under its state lock.
#pragma once

#include <vulkan/vulkan_core.h>

#include <map>
#include <optional>

#include "vulkan/objects/progress.h"

namespace copyguard {

class Semaphore {
 public:
  Semaphore(VkSemaphore semaphore, bool isTimeline, uint64_t value) : handle(semaphore), timeline(isTimeline) {
    restart(value);
  }

  // The highest value signalled by the host, or by a batch that is ready to run.
  uint64_t reached() const { return signals_.rbegin()->first; }

  uint64_t oldest() const { return signals_.begin()->first; }

  // The work that has run once the semaphore has this value. A forgotten value counts as the oldest that is left.
  const Progress& progressAt(uint64_t value) const {
    return std::prev(signals_.upper_bound(std::max(value, oldest())))->second.progress;
  }

  // Whether that may be more than the host has seen.
  bool hasForgotten(uint64_t value) const { return timeline && forgottenUnseen_ && value <= *forgottenUnseen_; }

  // The value of the first of our signals that ends a wait for `value`.
  uint64_t firstSignalFrom(uint64_t value) const { return signals_.lower_bound(std::min(value, reached()))->first; }

  // Whether a wait for `value` may end by a signal that we know nothing about.
  bool mayEndFromOutside(uint64_t value) const {
    if (!external) return false;
    const auto own = signals_.find(value);
    return !timeline || own == signals_.end() || own->second.isFromOutside;
  }

  // The value that the semaphore has for certain after a wait for `value`.
  uint64_t valueAfterWait(uint64_t value) const { return external ? value : firstSignalFrom(value); }

  void signal(uint64_t value, Progress progress, bool isFromOutside = false) {
    if (value >= oldest()) progress.include(progressAt(value));
    auto later = signals_.try_emplace(value).first;
    later->second.isFromOutside = isFromOutside;
    for (; later != signals_.end(); ++later) later->second.progress.include(progress);
  }

  // Drops old signals, which loses nothing once the host has seen their work.
  void forgetOld(const Progress& seen) {
    while (signals_.size() > kAlwaysRemembered) {
      const bool isSeen = seen.covers(std::next(signals_.begin())->second.progress);
      if (!isSeen && timeline && signals_.size() <= kMostRemembered) return;
      forgottenUnseen_ = isSeen ? std::nullopt : std::optional(oldest());
      signals_.erase(signals_.begin());
    }
  }

  void withdraw(uint64_t value) {
    if (signals_.size() > 1) signals_.erase(value);
  }

  // For a new payload, whose value may be lower.
  void restart(uint64_t value) {
    signals_ = {{value, {}}};
    forgottenUnseen_.reset();
  }

  VkSemaphore handle;  // null once destroyed
  const bool timeline;
  std::atomic<bool> external = false;  // another process or API may signal it
  uint64_t signalsQueued = 0;
  Slots<Semaphore> slots;
  // Each swapchain image has a semaphore of ours, which its presentations signal. A semaphore that is given to
  // vkAcquireNextImageKHR then stands for the last of those signals, until it is waited for.
  bool standsForImage = false;
  std::shared_ptr<Semaphore> acquiredImage;
  uint64_t acquiredAfter = 0;

 private:
  static constexpr size_t kAlwaysRemembered = 64;
  static constexpr size_t kMostRemembered = 4096;

  struct Signal {
    Progress progress;
    bool isFromOutside = false;
  };

  std::map<uint64_t, Signal> signals_;       // never empty
  std::optional<uint64_t> forgottenUnseen_;  // the last value that was dropped before the host had seen its work
};

}  // namespace copyguard
