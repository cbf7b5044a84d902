// Findings about submitted work. The log gets each at once. The application's callbacks wait for a Vulkan call about
// its own batch, because in any other call the thread may hold a lock that its callback takes. Thread-safe.
#pragma once

#include <deque>
#include <functional>

#include "report/reporter.h"
#include "vulkan/objects/progress.h"

namespace copyguard {

enum class Due : uint8_t {
  Now,      // found when the batch was submitted or became ready
  WhenSeen  // found in what the device has done
};

struct Delivery {
  BatchId batch;
  Due due = Due::WhenSeen;
};

class Outbox {
 public:
  Outbox(Reporter& reporter, std::string device) : deviceName(std::move(device)), reporter_(reporter) {}

  Reporter& reporter() { return reporter_; }
  Coverage& coverage() { return reporter_.coverage(); }
  void post(Delivery delivery, const Finding& finding, const Origin& origin);

  // For a wait or a poll. On return the callbacks have heard about the batches that it has shown to be finished.
  void deliver(const Progress& shown);
  // For a submission or a signal. The callbacks hear what the host has found, and what has finished on `queue`.
  void deliverWithoutWaiting(std::optional<size_t> queue);
  // For the end of the process, where a thread that is running callbacks may never continue.
  void runAllLeft();
  // For a process that may be dying: prints what no log has got, and runs no callback.
  void showAll();

  const std::string deviceName;
  const ToldOnce told;  // about the device

 private:
  enum class State : uint8_t { Free, Claimed, Running };
  struct Slot : Delivery {
    std::shared_ptr<PublishedMessage> published;
    State state = State::Free;
  };

  using Filter = std::function<bool(const Delivery&)>;

  // Runs the callbacks for the messages that are wanted, unless another thread is doing so.
  void runCallbacks(const Filter& wanted);
  void runClaimed(std::unique_lock<std::mutex>& lock, const std::vector<std::shared_ptr<Slot>>& claimed);

  Reporter& reporter_;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::deque<std::shared_ptr<Slot>> slots_;
  Clock::time_point lastStep_;
};

}  // namespace copyguard
