// A callback is the application's code, and may wait for a lock that another thread holds while it calls Vulkan. So no
// thread waits for another's callback without a limit.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace copyguard {

using Clock = std::chrono::steady_clock;
inline constexpr std::chrono::seconds kLongestCallbackWait(1);

// Waits until `done`, or until kLongestCallbackWait has passed since `lastStep`, which other threads may move under the
// lock.
template <typename Done>
void waitWithLimit(std::condition_variable& changed, std::unique_lock<std::mutex>& lock,
                   const Clock::time_point& lastStep, Done done) {
  while (!done() && Clock::now() < lastStep + kLongestCallbackWait) {
    changed.wait_until(lock, lastStep + kLongestCallbackWait);
  }
}

// A mutex that lets others in once its holder seems to be stuck.
class LimitedWaitMutex {
 public:
  void lock() {
    std::unique_lock lock(mutex_);
    waitWithLimit(left_, lock, taken_, [&] { return holders_ == 0; });
    if (holders_++ == 0) taken_ = Clock::now();
  }

  void unlock() {
    const std::scoped_lock lock(mutex_);
    --holders_;
    left_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable left_;
  int holders_ = 0;
  Clock::time_point taken_;
};

}  // namespace copyguard
