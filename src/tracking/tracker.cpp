#include "tracking/tracker.h"

namespace copyguard {

void Tracker::giveUp(const char* why) noexcept {
  if (lostTrack.exchange(true)) return;
  try {
    instance.reporter.notice(Rule::Unchecked, fmt::format("no further copy on this device is checked: {}", why),
                             {.device = deviceName});
  } catch (...) {
    printAtOnce("Copyguard: out of memory; no further copy on this device is checked\n");
  }
}

void Tracker::explainFaults() {
  std::call_once(askedForFaults, [&] {
    for (const DeviceFault& fault : faultsOf(driver)) {
      const std::scoped_lock lock(queues.submissionLock);
      reader.explain(fault, queues, addresses);
    }
  });
}

void Tracker::deliverAfterDeviceLoss() noexcept {
  guarded([&] {
    submissions.poll();
    explainFaults();
    poller.abandon(Rule::DeviceLost);
    pendingFindings.deliver(Progress::everything());
  });
}

void Tracker::deliverBeforeDestruction() {
  // An application that did not wait still gets its findings, unless the wait could never end.
  submissions.poll();
  std::unique_lock lock(queues.submissionLock);
  const bool canWait = !queues.anyWaiting();
  lock.unlock();
  const bool lost = canWait && driver.vk.DeviceWaitIdle(driver.device) == VK_ERROR_DEVICE_LOST;
  if (lost) explainFaults();
  poller.abandon(lost ? Rule::DeviceLost : Rule::Unchecked);
  pendingFindings.deliver(Progress::everything());
}

}  // namespace copyguard
