#include "tracking/command_buffer.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

void inherit(ComputeState& state, const VkCommandBufferInheritanceInfo& info) {
  const auto* predicate =
      vku::FindStructInPNextChain<VkCommandBufferInheritanceConditionalRenderingInfoEXT>(info.pNext);
  const auto* heaps = vku::FindStructInPNextChain<VkCommandBufferInheritanceDescriptorHeapInfoEXT>(info.pNext);
  if (heaps && (heaps->pSamplerHeapBindInfo || heaps->pResourceHeapBindInfo)) state.use(Binding::Heaps);
  if (predicate && predicate->conditionalRenderingEnable) {
    state.obstacle = "the command buffer may inherit conditional rendering";
  } else if (info.pipelineStatistics & VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT) {
    state.obstacle = "the command buffer may inherit a query that would count Copyguard's own dispatches";
  }
}

}  // namespace

void resetCommands(CommandBuffer* commands) {
  if (!commands) return;
  commands->scope = {.family = commands->scope.family, .isProtected = commands->scope.isProtected};
  commands->compute = {};
  commands->slots = {};
  commands->recording.reset();
}

void beginRecording(CommandBuffer& commands, const VkCommandBufferBeginInfo& info) {
  commands.recording = std::make_shared<OpenRecording>(commands.tracker.pool, commands.tracker.seesAllWrites);
  commands.recording->family = commands.family;
  commands.recording->needsWrapper = info.flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
  try {
    commands.tracker.tell(&Feature::onBegin, commands);
  } catch (...) {
    // A feature's hooks count on its slot wherever there is a recording.
    resetCommands(&commands);
    throw;
  }
  commands.scope.recording = true;
  if (!commands.isSecondary) return;
  commands.scope.inRenderPass = info.flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
  if (info.pInheritanceInfo) inherit(commands.compute, *info.pInheritanceInfo);
}

}  // namespace copyguard
