#include "layer/context.h"

#include <cstdio>

namespace copyguard {

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

void Tracker::giveUp(const char* why) noexcept {
  if (submissions.lostTrack()) return;
  submissions.loseTrack();
  try {
    instance.reporter.notice(Rule::Unchecked, fmt::format("no further copy on this device is checked: {}", why),
                             {.device = deviceName});
  } catch (...) {
    (void)std::fputs("Copyguard: out of memory; no further copy on this device is checked\n", stderr);
  }
}

void Tracker::deliverAfterDeviceLoss() noexcept {
  guarded([&] {
    submissions.poll();
    submissions.abandon(Rule::DeviceLost);
    outbox.deliver(Progress::everything());
  });
}

}  // namespace copyguard
