// Published messages that wait for a Vulkan call in which the application's callbacks may hear them. That is a call
// about their own batch: in any other, the thread may hold a lock that its callback takes. Thread-safe.
#pragma once

#include <deque>
#include <functional>

#include "report/reporter.h"
#include "state/progress.h"

namespace copyguard {

class PendingCallbacks {
 public:
  struct Entry {
    std::shared_ptr<PublishedMessage> published;
    BatchId batch;
    bool fromDevice = false;  // else from the batch's submission or turn
  };
  using Filter = std::function<bool(const Entry&)>;

  explicit PendingCallbacks(Reporter& reporter) : reporter_(reporter) {}

  void add(Entry entry);
  // Tells those that are wanted, unless another thread is at it.
  void runCallbacks(const Filter& wanted);
  // Gives such a thread time to finish.
  void awaitOthers(const Filter& wanted);
  // For the end of the process, where a thread that is at it may never go on.
  void runAllLeft();
  void showAll();

 private:
  enum class State : uint8_t { Free, Claimed, Running };
  struct Slot : Entry {
    State state = State::Free;
  };

  void runClaimed(std::unique_lock<std::mutex>& lock, const std::vector<std::shared_ptr<Slot>>& claimed);

  Reporter& reporter_;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::deque<std::shared_ptr<Slot>> slots_;
  Clock::time_point lastStep_;
};

}  // namespace copyguard
