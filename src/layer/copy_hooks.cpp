// The four indirect copy commands become one CopyCall.
#include <algorithm>

#include "base/system/process.h"
#include "copies/checks/call_driver.h"
#include "layer/copy_recorder.h"
#include "layer/core_hooks.h"

namespace copyguard {
namespace {

// With no command buffer there is no device, so every instance hears of it.
void reportUnknownCommandBuffer(VkCommandBuffer handle, const CopyCall& call) {
  const Finding finding{.rule = Rule::CommandBufferHandle, .got = handleValue(handle), .action = Action::CallDropped};
  for (const auto& [key, instance] : registry().instances.all()) {
    instance->reporter.report(finding, {.command = call.command, .stack = instance->stack()});
  }
}

void recordUntracked(VkCommandBuffer handle, const CopyCall& call) noexcept {
  try {
    // A device that has lost track has command buffers that we never saw.
    const auto lost = [](const auto& entry) { return entry.second->tracker && entry.second->tracker->lostTrack; };
    if (!std::ranges::any_of(registry().devices.all(), lost)) return reportUnknownCommandBuffer(handle, call);
  } catch (...) {
    printAtOnce("Copyguard: out of memory; an indirect copy is not checked\n");
  }
  const Driver& driver = deviceOf(handle).driver;
  if (driver.traits.driverCopies.has(call.command)) return callDriver(driver.vk, handle, call);
  printAtOnce("Copyguard: out of memory; an emulated copy is not carried out\n");
}

void recordCopy(VkCommandBuffer handle, const CopyCall& call) noexcept {
  const std::shared_ptr<CommandBuffer> commands = registry().commandBuffers.find(handle);
  if (!commands) return recordUntracked(handle, call);
  CopyRecorder recorder(*commands, call);
  commands->tracker.guarded([&] { recorder.prepare(); });
  recorder.record();
}

template <typename Info>
CopyCall callOf(Command command, const Info* info) {
  if (!info) return {.command = command, .hasInfo = false};
  return {.command = command,
          .infoType = info->sType,
          .infoChain = info->pNext,
          .sourceFlags = info->srcCopyFlags,
          .count = info->copyCount,
          .records = info->copyAddressRange};
}

VKAPI_ATTR void VKAPI_CALL copyMemoryKhr(VkCommandBuffer handle, const VkCopyMemoryIndirectInfoKHR* info) {
  CopyCall call = callOf(Command::MemoryKhr, info);
  if (info) call.destinationFlags = info->dstCopyFlags;
  recordCopy(handle, call);
}

VKAPI_ATTR void VKAPI_CALL copyImageKhr(VkCommandBuffer handle, const VkCopyMemoryToImageIndirectInfoKHR* info) {
  CopyCall call = callOf(Command::ImageKhr, info);
  if (info) {
    call.image = info->dstImage;
    call.layout = info->dstImageLayout;
    call.subresources = info->pImageSubresources;
  }
  recordCopy(handle, call);
}

VKAPI_ATTR void VKAPI_CALL copyMemoryNv(VkCommandBuffer handle, VkDeviceAddress address, uint32_t count,
                                        uint32_t stride) {
  recordCopy(handle, {.command = Command::MemoryNv, .count = count, .records = {address, 0, stride}});
}

VKAPI_ATTR void VKAPI_CALL copyImageNv(VkCommandBuffer handle, VkDeviceAddress address, uint32_t count, uint32_t stride,
                                       VkImage image, VkImageLayout layout,
                                       const VkImageSubresourceLayers* subresources) {
  recordCopy(handle, {.command = Command::ImageNv,
                      .count = count,
                      .records = {address, 0, stride},
                      .image = image,
                      .layout = layout,
                      .subresources = subresources});
}

}  // namespace

std::span<const Hook> copyHooks() {
  static const std::array hooks{
      Hook(commandName(Command::MemoryKhr), copyMemoryKhr), Hook(commandName(Command::MemoryNv), copyMemoryNv),
      Hook(commandName(Command::ImageKhr), copyImageKhr), Hook(commandName(Command::ImageNv), copyImageNv)};
  return hooks;
}

}  // namespace copyguard
