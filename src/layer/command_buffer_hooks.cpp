// The life of command pools and command buffers.
#include "layer/core_hooks.h"

namespace copyguard {
namespace {

void onCreateCommandPool(Tracker& tracker, const VkCommandPoolCreateInfo* info, const VkAllocationCallbacks*,
                         VkCommandPool* handle) {
  const bool isProtected = info->flags & VK_COMMAND_POOL_CREATE_PROTECTED_BIT;
  tracker.commandPools.insert(*handle,
                              std::make_shared<CommandPool>(CommandPool{info->queueFamilyIndex, isProtected, {}}));
}

void onAllocate(Tracker& tracker, const VkCommandBufferAllocateInfo* info, VkCommandBuffer* handles) {
  const auto pool = tracker.commandPools.find(info->commandPool);
  if (!pool) return;
  for (VkCommandBuffer handle : std::span(handles, info->commandBufferCount)) {
    pool->commandBuffers.insert(handle);
    registry().commandBuffers.insert(
        handle,
        std::make_shared<CommandBuffer>(CommandBuffer{
            .tracker = tracker,
            .object = std::make_shared<Object>(VK_OBJECT_TYPE_COMMAND_BUFFER, handleValue(handle)),
            .family = pool->family,
            .isSecondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY,
            .scope = {.family = tracker.driver.traits.families.at(pool->family), .isProtected = pool->isProtected}}));
  }
}

// The next two forget the handles before the driver can reuse them, and free our memory after it has let go of it.
using Retired = std::vector<std::shared_ptr<CommandBuffer>>;

VKAPI_ATTR void VKAPI_CALL freeCommandBuffers(VkDevice device, VkCommandPool poolHandle, uint32_t count,
                                              const VkCommandBuffer* handles) {
  Tracker& tracker = *deviceOf(device).tracker;
  Retired retired;
  tracker.guarded([&] {
    const auto pool = tracker.commandPools.find(poolHandle);
    for (VkCommandBuffer handle : std::span(handles, count)) {
      if (pool) pool->commandBuffers.erase(handle);
      retired.push_back(forgetCommandBuffer(handle));
    }
  });
  tracker.driver.vk.FreeCommandBuffers(device, poolHandle, count, handles);
}

VKAPI_ATTR void VKAPI_CALL destroyPool(VkDevice device, VkCommandPool handle, const VkAllocationCallbacks* allocator) {
  Tracker& tracker = *deviceOf(device).tracker;
  Retired retired;
  tracker.guarded([&] {
    const auto pool = tracker.commandPools.take(handle);
    if (!pool) return;
    for (VkCommandBuffer commands : pool->commandBuffers) retired.push_back(forgetCommandBuffer(commands));
  });
  tracker.driver.vk.DestroyCommandPool(device, handle, allocator);
}

void onResetPool(Tracker& tracker, VkCommandPool handle, VkCommandPoolResetFlags) {
  const auto pool = tracker.commandPools.find(handle);
  if (!pool) return;
  for (VkCommandBuffer commands : pool->commandBuffers) resetCommands(registry().commandBuffers.find(commands).get());
}

VKAPI_ATTR VkResult VKAPI_CALL resetCommandBuffer(VkCommandBuffer handle, VkCommandBufferResetFlags flags) {
  const auto commands = registry().commandBuffers.find(handle);
  const VkResult result = driverOf(handle, commands.get()).vk.ResetCommandBuffer(handle, flags);
  resetCommands(commands.get());
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL beginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo* info) {
  const auto commands = registry().commandBuffers.find(handle);
  const VkResult result = driverOf(handle, commands.get()).vk.BeginCommandBuffer(handle, info);
  resetCommands(commands.get());
  if (commands && result == VK_SUCCESS) commands->tracker.guarded([&] { beginRecording(*commands, *info); });
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL endCommandBuffer(VkCommandBuffer handle) {
  const auto commands = registry().commandBuffers.find(handle);
  flagCallsAsDone(handle, commands.get());
  if (commands) commands->scope.recording = false;
  return driverOf(handle, commands.get()).vk.EndCommandBuffer(handle);
}

}  // namespace

std::span<const Hook> commandBufferHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, CreateCommandPool, onCreateCommandPool),
                                COPYGUARD_OBSERVE(after, ResetCommandPool, onResetPool),
                                Hook("vkDestroyCommandPool", destroyPool),
                                COPYGUARD_OBSERVE(after, AllocateCommandBuffers, onAllocate),
                                Hook("vkFreeCommandBuffers", freeCommandBuffers),
                                Hook("vkResetCommandBuffer", resetCommandBuffer),
                                Hook("vkBeginCommandBuffer", beginCommandBuffer),
                                Hook("vkEndCommandBuffer", endCommandBuffer)};
  return hooks;
}

}  // namespace copyguard
