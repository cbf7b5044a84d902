#include "tracking/tracker.h"

#include "base/settings/names.h"
#include "base/system/process.h"

namespace copyguard {

Tracker::Tracker(Instance& owner, const Driver& below, DeviceDescription device)
    : instance(owner),
      driver(below),
      description(std::move(device)),
      pool(below, settings().maxScratchMb),
      mirror(pool),
      pipelines(below),
      addresses(!variable(kReplayVariable)),
      outbox(owner.reporter, description.name),
      timeline(below, pool, outbox, settings().hostPollsMemory),
      copies(timeline, addresses, mirror, outbox, lostTrack) {
  timeline.subscribe(copies);
}

void Tracker::giveUp(const char* why) noexcept {
  if (lostTrack.exchange(true)) return;
  try {
    instance.reporter.report(
        lose(Check::Everything, why, fmt::format("no further copy on this device is checked: {}", why)),
        {.device = description.name});
  } catch (...) {
    printAtOnce("Copyguard: out of memory; no further copy on this device is checked\n");
  }
}

void Tracker::explainFaults() {
  std::call_once(askedForFaults, [&] {
    for (const DeviceFault& fault : faultsOf(driver)) timeline.underEventLock([&] { copies.explain(fault); });
  });
}

void Tracker::deliverAfterDeviceLoss() noexcept {
  guarded([&] {
    timeline.poll();
    explainFaults();
    timeline.abandon(Ending::DeviceLost);
    outbox.deliver(Progress::everything());
  });
}

void Tracker::deliverBeforeDestruction() {
  // An application that did not wait still gets its findings, unless the wait could never end.
  bool canWait = false;
  timeline.underEventLock([&] {
    timeline.collect();
    canWait = !timeline.anyWaiting();
  });
  const bool lost = canWait && driver.vk.DeviceWaitIdle(driver.device) == VK_ERROR_DEVICE_LOST;
  if (lost) explainFaults();
  timeline.abandon(lost ? Ending::DeviceLost : Ending::NeverRan);
  outbox.deliver(Progress::everything());
}

}  // namespace copyguard
