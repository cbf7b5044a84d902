#include "layer/context.h"

#include <chrono>
#include <cstdio>
#include <thread>

namespace copyguard {
namespace {

constexpr std::chrono::seconds kLongestWaitAtExit(10);

void drainAtExit(Tracker& tracker) {
  tracker.instance.reporter.dropListeners();
  // Other threads may still be using the queues, which rules out vkDeviceWaitIdle.
  const auto deadline = std::chrono::steady_clock::now() + kLongestWaitAtExit;
  tracker.submissions.poll();
  while (tracker.submissions.anyRunning() && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    tracker.submissions.poll();
  }
  tracker.submissions.abandon(Rule::Unchecked);
  tracker.outbox.deliver();
}

void drainAllDevices() {
  for (const auto& [key, device] : registry().devices.all()) {
    // A forked child has copies of its parent's reports, but not the device.
    if (Tracker* tracker = device->tracker.get(); tracker && tracker->process == getpid()) {
      tracker->guarded([&] { drainAtExit(*tracker); });
    }
  }
}

}  // namespace

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

void deliverAtExit() {
  // Registered at the first submission, so that it runs before the driver's own exit handlers.
  [[maybe_unused]] static const int registered = std::atexit(drainAllDevices);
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

void Tracker::deliverFinished(VkResult result) noexcept {
  guarded([&] {
    submissions.poll();
    if (result == VK_ERROR_DEVICE_LOST) submissions.abandon(Rule::DeviceLost);
    outbox.deliver();
  });
}

}  // namespace copyguard
