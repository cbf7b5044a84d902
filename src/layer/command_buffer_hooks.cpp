// The life of command pools and command buffers, and secondaries.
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
      retired.push_back(registry().commandBuffers.take(handle));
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
    for (VkCommandBuffer commands : pool->commandBuffers) retired.push_back(registry().commandBuffers.take(commands));
  });
  tracker.driver.vk.DestroyCommandPool(device, handle, allocator);
}

void reset(CommandBuffer* commands) {
  if (!commands) return;
  commands->scope = {.family = commands->scope.family, .isProtected = commands->scope.isProtected};
  commands->compute = {};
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

const char* inheritedObstacle(const VkCommandBufferInheritanceInfo& info) {
  const auto* predicate =
      vku::FindStructInPNextChain<VkCommandBufferInheritanceConditionalRenderingInfoEXT>(info.pNext);
  const auto* heaps = vku::FindStructInPNextChain<VkCommandBufferInheritanceDescriptorHeapInfoEXT>(info.pNext);
  if (predicate && predicate->conditionalRenderingEnable) return "the command buffer may inherit conditional rendering";
  if (heaps && (heaps->pSamplerHeapBindInfo || heaps->pResourceHeapBindInfo)) return kUsesHeaps;
  if (info.pipelineStatistics & VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT) {
    return "the command buffer may inherit a query that would count the pre-pass";
  }
  return nullptr;
}

VKAPI_ATTR VkResult VKAPI_CALL beginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo* info) {
  const auto commands = registry().commandBuffers.find(handle);
  const VkResult result = driverOf(handle, commands.get()).vk.BeginCommandBuffer(handle, info);
  reset(commands.get());
  if (!commands || result != VK_SUCCESS) return result;
  commands->tracker.guarded([&] {
    commands->recording = std::make_shared<Recording>(commands->tracker.pool);
    commands->recording->family = commands->family;
    commands->recording->simultaneous = info->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
    commands->scope.recording = true;
    if (!commands->isSecondary) return;
    commands->scope.inRenderPass = info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
    if (info->pInheritanceInfo) commands->compute.obstacle = inheritedObstacle(*info->pInheritanceInfo);
  });
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL endCommandBuffer(VkCommandBuffer handle) {
  const auto commands = registry().commandBuffers.find(handle);
  if (commands) commands->scope.recording = false;
  return driverOf(handle, commands.get()).vk.EndCommandBuffer(handle);
}

std::vector<RelayLeg> relayFor(CommandBuffer& primary, const Recording& secondary) {
  if (!secondary.simultaneous || !secondary.hasReports) return {};
  try {
    if (secondary.joinsRenderPass()) throw Unavailable(kJoinsRenderPass);
    return planRelay(secondary, primary.recording->arena);
  } catch (const Unavailable& failure) {
    primary.recording->sharesReports = true;
    primary.tracker.instance.reporter.notice(Rule::Unchecked, sharedReportsWarning(failure), primary.origin());
    return {};
  }
}

// Makes the secondary's events the primary's. Returns the relay to record around it, if it needs one.
std::vector<RelayLeg> adopt(CommandBuffer& primary, const std::shared_ptr<Recording>& secondary) {
  Recording& recording = *primary.recording;
  std::vector<RelayLeg> legs = relayFor(primary, *secondary);
  auto leg = legs.begin();
  for (const auto& event : secondary->events) {
    auto* use = std::get_if<CallUse>(&recording.events.emplace_back(event));
    if (!use) continue;
    use->labels = recording.labels.then(use->labels);
    if (use->report && leg != legs.end()) use->report = (leg++)->outer;
    if (use->beforeAnyRendering && primary.scope.suspended) {
      const Site& site = *use->site;
      primary.tracker.instance.reporter.report({.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
                                               {.command = site.call.command,
                                                .commandBuffer = site.commandBuffer,
                                                .labels = use->labels.open,
                                                .device = primary.tracker.deviceName});
    }
    use->beforeAnyRendering &= !recording.endsSuspended;
  }
  if (secondary->hasReports) recording.secondaries.push_back(secondary);
  recording.hasReports |= secondary->hasReports;
  recording.sharesReports |= secondary->sharesReports;
  recording.labels = recording.labels.then(secondary->labels);
  if (const std::optional<bool> suspended = secondary->endsSuspended) {
    if (!recording.endsSuspended) recording.beginsSuspended = secondary->beginsSuspended;
    recording.endsSuspended = primary.scope.suspended = *suspended;
  }
  return legs;
}

VKAPI_ATTR void VKAPI_CALL executeCommands(VkCommandBuffer handle, uint32_t count, const VkCommandBuffer* secondaries) {
  const auto primary = registry().commandBuffers.find(handle);
  const Driver& driver = driverOf(handle, primary.get());
  uint32_t done = 0;
  const auto executeUpTo = [&](uint32_t end) {
    if (end > done) driver.vk.CmdExecuteCommands(handle, end - done, secondaries + done);
    done = end;
  };
  for (uint32_t i = 0; primary && primary->recording && i < count; ++i) {
    const auto secondary = registry().commandBuffers.find(secondaries[i]);
    std::vector<RelayLeg> legs;
    if (secondary && secondary->recording) {
      primary->tracker.guarded([&] { legs = adopt(*primary, secondary->recording); });
    }
    if (legs.empty()) continue;
    executeUpTo(i);
    recordRelayIn(driver, handle, legs);
    executeUpTo(i + 1);
    recordRelayOut(driver, handle, legs);
  }
  executeUpTo(count);
  // The bound program and the push constants are undefined now, so there is nothing to restore.
  if (primary) {
    primary->compute.program = {};
    primary->compute.pushes.clear();
  }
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
                                Hook("vkEndCommandBuffer", endCommandBuffer),
                                Hook("vkCmdExecuteCommands", executeCommands)};
  return hooks;
}

}  // namespace copyguard
