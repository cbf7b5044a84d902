// The state that the pre-pass has to put back, or that rules it out.
#include <vulkan/utility/vk_struct_helper.hpp>

#include "layer/hooks.h"

namespace copyguard {
namespace {

std::shared_ptr<PushRanges> rangesOf(Tracker& tracker, const VkPipelineLayoutCreateInfo& info) {
  return tracker.pipelines.intern({info.pPushConstantRanges, info.pushConstantRangeCount});
}

void onCreateLayout(Tracker& tracker, const VkPipelineLayoutCreateInfo* info, const VkAllocationCallbacks*,
                    VkPipelineLayout* handle) {
  if (info->pushConstantRangeCount != 0) tracker.pipelineLayouts.insert(*handle, rangesOf(tracker, *info));
}

void onBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, VkPipeline pipeline) {
  if (point == VK_PIPELINE_BIND_POINT_COMPUTE) commands.compute.program = pipeline;
}

void onBindShaders(CommandBuffer& commands, uint32_t count, const VkShaderStageFlagBits* stages,
                   const VkShaderEXT* shaders) {
  for (uint32_t i = 0; i < count; ++i) {
    if (stages[i] == VK_SHADER_STAGE_COMPUTE_BIT) commands.compute.program = shaders ? shaders[i] : VkShaderEXT{};
  }
}

void onPush2(CommandBuffer& commands, const VkPushConstantsInfo* info) {
  const auto* inlineLayout = vku::FindStructInPNextChain<VkPipelineLayoutCreateInfo>(info->pNext);
  auto layout = !info->layout && inlineLayout ? rangesOf(commands.tracker, *inlineLayout)
                                              : commands.tracker.pipelineLayouts.find(info->layout);
  if (!layout || (info->pNext && (info->pNext != inlineLayout || inlineLayout->pNext))) {
    commands.compute.obstacle = "push constants were set in a way that cannot be repeated";
    return;
  }
  commands.compute.push(std::move(layout), info->stageFlags, info->offset,
                        {static_cast<const std::byte*>(info->pValues), info->size});
}

void onPush(CommandBuffer& commands, VkPipelineLayout layout, VkShaderStageFlags stages, uint32_t offset, uint32_t size,
            const void* values) {
  const VkPushConstantsInfo info{
      .layout = layout, .stageFlags = stages, .offset = offset, .size = size, .pValues = values};
  onPush2(commands, &info);
}

template <typename Info>
void onHeapCommand(CommandBuffer& commands, const Info*) {
  commands.compute.obstacle = kUsesHeaps;
}

template <typename Info>
void onBeginPredicate(CommandBuffer& commands, const Info* info) {
  commands.compute.predicate.emplace<Info>(*info).pNext = nullptr;
}

void onEndPredicate(CommandBuffer& commands) { commands.compute.predicate = {}; }

void onCreateQueryPool(Tracker& tracker, const VkQueryPoolCreateInfo* info, const VkAllocationCallbacks*,
                       VkQueryPool* handle) {
  const bool countsDispatches =
      info->queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_KHR ||
      (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS &&
       (info->pipelineStatistics & VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT));
  if (countsDispatches) {
    tracker.countingQueryPools.insert(*handle,
                                      std::make_shared<Object>(VK_OBJECT_TYPE_QUERY_POOL, handleValue(*handle)));
  }
}

template <typename... Index>
void onBeginQuery(CommandBuffer& commands, VkQueryPool pool, uint32_t, VkQueryControlFlags, Index...) {
  if (commands.tracker.countingQueryPools.find(pool)) commands.compute.countingQueries.push_back(pool);
}

template <typename... Index>
void onEndQuery(CommandBuffer& commands, VkQueryPool pool, uint32_t, Index...) {
  std::erase(commands.compute.countingQueries, pool);
}

}  // namespace

std::span<const Hook> computeStateHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(onSuccess, CreatePipelineLayout, onCreateLayout),
      COPYGUARD_OBSERVE(before, DestroyPipelineLayout, forget<&Tracker::pipelineLayouts, VkPipelineLayout>),
      COPYGUARD_OBSERVE(command, CmdBindPipeline, onBindPipeline),
      COPYGUARD_OBSERVE(command, CmdBindShadersEXT, onBindShaders),
      COPYGUARD_OBSERVE(command, CmdPushConstants, onPush),
      COPYGUARD_OBSERVE(command, CmdPushConstants2, onPush2),
      COPYGUARD_OBSERVE(command, CmdPushConstants2KHR, onPush2),
      COPYGUARD_OBSERVE(command, CmdBindResourceHeapEXT, onHeapCommand<VkBindHeapInfoEXT>),
      COPYGUARD_OBSERVE(command, CmdBindSamplerHeapEXT, onHeapCommand<VkBindHeapInfoEXT>),
      COPYGUARD_OBSERVE(command, CmdPushDataEXT, onHeapCommand<VkPushDataInfoEXT>),
      COPYGUARD_OBSERVE(command, CmdBeginConditionalRenderingEXT, onBeginPredicate<VkConditionalRenderingBeginInfoEXT>),
      COPYGUARD_OBSERVE(command, CmdBeginConditionalRendering2EXT,
                        onBeginPredicate<VkConditionalRenderingBeginInfo2EXT>),
      COPYGUARD_OBSERVE(command, CmdEndConditionalRenderingEXT, onEndPredicate),
      COPYGUARD_OBSERVE(onSuccess, CreateQueryPool, onCreateQueryPool),
      COPYGUARD_OBSERVE(before, DestroyQueryPool, forget<&Tracker::countingQueryPools, VkQueryPool>),
      COPYGUARD_OBSERVE(command, CmdBeginQuery, onBeginQuery<>),
      COPYGUARD_OBSERVE(command, CmdBeginQueryIndexedEXT, onBeginQuery<uint32_t>),
      COPYGUARD_OBSERVE(command, CmdEndQuery, onEndQuery<>),
      COPYGUARD_OBSERVE(command, CmdEndQueryIndexedEXT, onEndQuery<uint32_t>)};
  return hooks;
}

}  // namespace copyguard
