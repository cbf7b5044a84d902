// A semaphore, by the signals that it is known to get. A binary one is counted like a timeline: its n-th signal has the
// value n. The submission lock covers all but the atomic members.
#pragma once

#include <vulkan/vulkan_core.h>

#include <map>

#include "state/progress.h"

namespace copyguard {

class SignalClocks;  // see races/clock.h

class Semaphore {
 public:
  static constexpr size_t kMostRemembered = 64;

  Semaphore(VkSemaphore semaphore, bool isTimeline, uint64_t value) : handle(semaphore), timeline(isTimeline) {
    restart(value);
  }

  // The highest value signalled by the host, or by a batch that is ready to run.
  uint64_t reached() const { return signals_.rbegin()->first; }

  // The work that has run once the semaphore has this value.
  const Progress& progressAt(uint64_t value) const { return signals_.lower_bound(std::min(value, reached()))->second; }

  // The value of the signal that ends a wait for `value`, or of a later one.
  uint64_t firstSignalFrom(uint64_t value) const { return signals_.lower_bound(std::min(value, reached()))->first; }

  void signal(uint64_t value, Progress progress) {
    if (const auto above = signals_.upper_bound(value); above != signals_.begin()) {
      progress.include(std::prev(above)->second);
    }
    for (auto later = signals_.try_emplace(value).first; later != signals_.end(); ++later) {
      later->second.include(progress);
    }
    // A wait for a forgotten value then counts as a wait for the oldest one that is left.
    if (signals_.size() > kMostRemembered) signals_.erase(signals_.begin());
  }

  void withdraw(uint64_t value) {
    if (signals_.size() > 1) signals_.erase(value);
  }

  // For a new payload, whose value may be lower.
  void restart(uint64_t value) { signals_ = {{value, {}}}; }

  VkSemaphore handle;  // null once destroyed
  const bool timeline;
  std::atomic<bool> external = false;  // another process or API may signal it
  uint64_t signalsQueued = 0;
  uint64_t lastWaitedFor = 0;
  std::shared_ptr<SignalClocks> clocks;
  // Each swapchain image has a semaphore of ours, which its presentations signal. A semaphore that is given to
  // vkAcquireNextImageKHR then stands for the last of those signals, until it is waited for.
  bool standsForImage = false;
  std::shared_ptr<Semaphore> acquiredImage;
  uint64_t acquiredAfter = 0;

 private:
  std::map<uint64_t, Progress> signals_;  // never empty
};

}  // namespace copyguard
