// The life of command pools and command buffers.
#include <vulkan/utility/vk_struct_helper.hpp>

#include "layer/hooks.h"

namespace copyguard {
namespace {

void onCreatePool(Tracker& tracker, const VkCommandPoolCreateInfo* info, const VkAllocationCallbacks*,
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

void reset(CommandBuffer* commands) {
  if (!commands) return;
  commands->scope = {.family = commands->scope.family, .isProtected = commands->scope.isProtected};
  commands->compute = {};
  if (commands->recording && commands->recording->log) commands->lastLogSize = sizeOf(*commands->recording->log);
  commands->recording.reset();
}

void onResetPool(Tracker& tracker, VkCommandPool handle, VkCommandPoolResetFlags) {
  const auto pool = tracker.commandPools.find(handle);
  if (!pool) return;
  for (VkCommandBuffer commands : pool->commandBuffers) reset(registry().commandBuffers.find(commands).get());
}

VKAPI_ATTR VkResult VKAPI_CALL resetCommandBuffer(VkCommandBuffer handle, VkCommandBufferResetFlags flags) {
  const auto commands = registry().commandBuffers.find(handle);
  const VkResult result = driverOf(handle, commands.get()).vk.ResetCommandBuffer(handle, flags);
  reset(commands.get());
  return result;
}

void inherit(ComputeState& state, const VkCommandBufferInheritanceInfo& info) {
  const auto* predicate =
      vku::FindStructInPNextChain<VkCommandBufferInheritanceConditionalRenderingInfoEXT>(info.pNext);
  const auto* heaps = vku::FindStructInPNextChain<VkCommandBufferInheritanceDescriptorHeapInfoEXT>(info.pNext);
  if (heaps && (heaps->pSamplerHeapBindInfo || heaps->pResourceHeapBindInfo)) state.use(Binding::Heaps);
  if (predicate && predicate->conditionalRenderingEnable) {
    state.obstacle = "the command buffer may inherit conditional rendering";
  } else if (info.pipelineStatistics & VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT) {
    state.obstacle = "the command buffer may inherit a query that would count the pre-pass";
  }
}

VKAPI_ATTR VkResult VKAPI_CALL beginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo* info) {
  const auto commands = registry().commandBuffers.find(handle);
  const VkResult result = driverOf(handle, commands.get()).vk.BeginCommandBuffer(handle, info);
  reset(commands.get());
  if (!commands || result != VK_SUCCESS) return result;
  commands->tracker.guarded([&] {
    commands->recording = std::make_shared<Recording>(commands->tracker.pool);
    commands->recording->family = commands->family;
    commands->recording->needsWrapper = info->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
    if (commands->tracker.instance.reporter.settings().validateSync != SyncValidation::Off) {
      commands->recording->log = newLog(commands->lastLogSize);
    }
    commands->scope.recording = true;
    if (!commands->isSecondary) return;
    commands->scope.inRenderPass = info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
    if (info->pInheritanceInfo) inherit(commands->compute, *info->pInheritanceInfo);
  });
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
  static const std::array hooks{COPYGUARD_OBSERVE(onSuccess, CreateCommandPool, onCreatePool),
                                COPYGUARD_OBSERVE(onSuccess, ResetCommandPool, onResetPool),
                                Hook("vkDestroyCommandPool", destroyPool),
                                COPYGUARD_OBSERVE(onSuccess, AllocateCommandBuffers, onAllocate),
                                Hook("vkFreeCommandBuffers", freeCommandBuffers),
                                Hook("vkResetCommandBuffer", resetCommandBuffer),
                                Hook("vkBeginCommandBuffer", beginCommandBuffer),
                                Hook("vkEndCommandBuffer", endCommandBuffer)};
  return hooks;
}

}  // namespace copyguard
