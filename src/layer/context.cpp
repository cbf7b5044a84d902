#include "layer/context.h"

#include "system/process.h"

namespace copyguard {

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

CommandBuffer* findCommandBuffer(VkCommandBuffer handle) { return registry().commandBuffers.find(handle).get(); }

std::shared_ptr<CommandBuffer> forgetCommandBuffer(VkCommandBuffer handle) {
  ++commandBuffersForgotten;
  return registry().commandBuffers.take(handle);
}

void Tracker::giveUp(const char* why) noexcept {
  if (submissions.lostTrack()) return;
  submissions.loseTrack();
  try {
    instance.reporter.notice(Rule::Unchecked, fmt::format("no further copy on this device is checked: {}", why),
                             {.device = deviceName});
  } catch (...) {
    printAtOnce("Copyguard: out of memory; no further copy on this device is checked\n");
  }
}

void Tracker::deliverAfterDeviceLoss() noexcept {
  guarded([&] {
    submissions.poll();
    submissions.abandon(Rule::DeviceLost);
    pendingFindings.deliver(Progress::everything());
  });
}

}  // namespace copyguard
