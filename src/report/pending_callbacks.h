// Messages that the log has got and the application's callbacks have not. They wait for a Vulkan call about their own
// batch, because in any other call the thread may hold a lock that its callback takes. Thread-safe.
#pragma once

#include <deque>
#include <functional>

#include "report/reporter.h"
#include "vulkan/objects/progress.h"

namespace copyguard {

class PendingCallbacks {
 public:
  struct Entry {
    std::shared_ptr<PublishedMessage> published;
    BatchId batch;
    bool fromDevice = false;  // else found when the batch was submitted or became ready
  };
  using Filter = std::function<bool(const Entry&)>;

  explicit PendingCallbacks(Reporter& reporter) : reporter_(reporter) {}

  void add(Entry entry);
  // Runs the callbacks for the messages that are wanted, unless another thread is doing so.
  void runCallbacks(const Filter& wanted);
  // Gives such a thread time to finish.
  void awaitOthers(const Filter& wanted);
  // For the end of the process, where a thread that is running callbacks may never continue.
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
