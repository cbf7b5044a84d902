#include "tracking/process_end.h"

#include <algorithm>
#include <shared_mutex>
#include <thread>

#include "base/system/endings.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

constexpr std::chrono::seconds kLongestWaitAtExit(10);

struct Watched {
  std::shared_mutex mutex;
  std::vector<std::pair<int64_t, Tracker*>> trackers;
};

// Never destroyed, because it is needed after static objects have died.
Watched& watched() {
  static auto* const instance = new Watched;
  return *instance;
}

template <typename Visit>
void forEachTracker(Visit visit) {
  const std::shared_lock lock(watched().mutex);
  for (const auto& entry : watched().trackers) {
    // A forked child has copies of its parent's results, but not the device.
    if (entry.first == processId()) entry.second->guarded([&] { visit(*entry.second); });
  }
}

// Other threads may still be using the queues, which rules out vkDeviceWaitIdle.
void awaitRunning(Tracker& tracker) {
  static std::atomic<bool> gaveUp = false;
  const auto deadline = Clock::now() + kLongestWaitAtExit;
  while (tracker.timeline.pollWhetherRunning() && !gaveUp) {
    gaveUp = Clock::now() > deadline;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

// The application's older exit handlers are still to come, and may finish its work and listen to the findings.
void whileTheDriverLives() {
  forEachTracker([](Tracker& tracker) {
    tracker.timeline.poll();
    awaitRunning(tracker);
    if (!tracker.instance.reporter.hasListeners()) tracker.outbox.showAll();
  });
}

void afterTheApplication(bool othersAreDead) {
  forEachTracker([&](Tracker& tracker) {
    // A dead thread never releases its lock, and may hold the reporter's lock too.
    if (othersAreDead && tracker.timeline.isLocked()) {
      printAtOnce("Copyguard: the process ended in the middle of a Vulkan call; its last copies may be unchecked.\n");
      return;
    }
    tracker.instance.reporter.dropListeners();
    awaitRunning(tracker);
    tracker.timeline.abandon(Ending::NeverRan);
    tracker.outbox.runAllLeft();
  });
}

void atQuickExit() {
  whileTheDriverLives();
  forEachTracker([](Tracker& tracker) { tracker.outbox.showAll(); });
}

void atFatalSignal() {
  forEachTracker([](Tracker& tracker) {
    tracker.timeline.crash();
    tracker.outbox.showAll();
  });
}

// Signal handlers are the application's business, so we take part only where a record can crash it, or when asked to.
bool shouldWatchSignals(const Tracker& tracker, const Batch& batch) {
  const auto mayCrash = [&](const Execution& each) {
    return each.recorded().hasBackup || (tracker.driver.traits.isCpu && !each.recorded().skipsBadRecords);
  };
  return tracker.instance.reporter.stream().isOpen() || std::ranges::any_of(callsOf(batch).executions, mayCrash);
}

}  // namespace

void prepareForProcessEnd(Tracker& tracker, const Batch& batch) {
  // Registered at the first submission, so that they run before the driver's own exit handlers.
  [[maybe_unused]] static const bool registered =
      (callAtExit({whileTheDriverLives, atQuickExit, afterTheApplication}), true);
  if (!tracker.watchedForProcessEnd.exchange(true)) {
    const std::scoped_lock lock(watched().mutex);
    watched().trackers.emplace_back(processId(), &tracker);
  }
  if (shouldWatchSignals(tracker, batch)) watchFatalSignals(atFatalSignal);
}

void forgetForProcessEnd(Tracker& tracker) noexcept {
  std::unique_lock lock(watched().mutex);
  std::erase_if(watched().trackers, [&](const auto& entry) { return entry.second == &tracker; });
  lock.unlock();
  // Shared, because the thread that this ends may be waiting to read the list.
  const std::shared_lock reading(watched().mutex);
  if (watched().trackers.empty()) stopWatchingFatalSignals();
}

}  // namespace copyguard
