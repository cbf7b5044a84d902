// Queries and the vendors' profiling scopes. Our own dispatches must not change their counts without a warning.
#include <bit>

#include "layer/core_hooks.h"

namespace copyguard {
namespace {

void onCreateQueryPool(Tracker& tracker, const VkQueryPoolCreateInfo* info, const VkAllocationCallbacks*,
                       VkQueryPool* handle) {
  const auto pool = std::make_shared<QueryPool>();
  pool->countsDispatches = info->queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_KHR ||
                           info->queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL ||
                           (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS &&
                            (info->pipelineStatistics & VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT));
  if (info->queryType == VK_QUERY_TYPE_OCCLUSION || info->queryType == VK_QUERY_TYPE_TIMESTAMP) {
    pool->valuesPerQuery = 1;
  }
  if (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS) {
    pool->valuesPerQuery = std::popcount(info->pipelineStatistics);
  }
  tracker.queryPools.insert(*handle, pool);
}

template <typename... Index>
void onBeginQuery(CommandBuffer& commands, VkQueryPool handle, uint32_t, VkQueryControlFlags, Index...) {
  const auto pool = commands.tracker.queryPools.find(handle);
  if (pool && pool->countsDispatches) commands.compute.countingQueries.push_back(handle);
}

template <typename... Index>
void onEndQuery(CommandBuffer& commands, VkQueryPool pool, uint32_t query, Index...) {
  std::erase(commands.compute.countingQueries, pool);
  commands.addSignal(commands.tracker.queryPools.find(pool), query, kEverything.stages);
}

template <typename Stage>
void onTimestamp(CommandBuffer& commands, Stage stage, VkQueryPool pool, uint32_t query) {
  commands.addSignal(commands.tracker.queryPools.find(pool), query, stage);
}

// A program that compacts its acceleration structures waits for these queries, and for nothing else.
void onWriteProperties(CommandBuffer& commands, uint32_t count, const VkAccelerationStructureKHR*, VkQueryType,
                       VkQueryPool pool, uint32_t firstQuery) {
  constexpr Stages kStages = VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR |
                             VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_COPY_BIT_KHR;
  for (uint32_t i = 0; i < count; ++i) {
    commands.addSignal(commands.tracker.queryPools.find(pool), firstQuery + i, kStages);
  }
}

void onBeginInstrumentation(CommandBuffer& commands, VkShaderInstrumentationARM instrumentation) {
  commands.compute.instrumentation = instrumentation;
}

void onEndInstrumentation(CommandBuffer& commands) { commands.compute.instrumentation = VK_NULL_HANDLE; }

// A sample may end in another command buffer than the one that began it.
void onBeginSample(CommandBuffer& commands, VkGpaSessionAMD, const VkGpaSampleBeginInfoAMD*, uint32_t*) {
  ++commands.compute.openSamples;
  commands.add(ProfilingChange::Begins);
}

void onEndSample(CommandBuffer& commands, VkGpaSessionAMD, uint32_t) {
  if (commands.compute.openSamples != 0) --commands.compute.openSamples;
  commands.add(ProfilingChange::Ends);
}

// The stream is sampled from outside, so no command ends the sampling.
void onStreamMarker(CommandBuffer& commands, const VkPerformanceStreamMarkerInfoINTEL*) {
  commands.add(ProfilingChange::Begins);
}

void onOverride(CommandBuffer& commands, const VkPerformanceOverrideInfoINTEL* info) {
  if (info->type == VK_PERFORMANCE_OVERRIDE_TYPE_NULL_HARDWARE_INTEL) commands.compute.nullHardware = info->enable;
}

}  // namespace

std::span<const Hook> queryHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreateQueryPool, onCreateQueryPool),
      COPYGUARD_OBSERVE(before, DestroyQueryPool, forget<&Tracker::queryPools, VkQueryPool>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBeginQuery, onBeginQuery<>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBeginQueryIndexedEXT, onBeginQuery<uint32_t>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdEndQuery, onEndQuery<>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdEndQueryIndexedEXT, onEndQuery<uint32_t>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdWriteTimestamp, onTimestamp<VkPipelineStageFlagBits>),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdWriteTimestamp2, onTimestamp<VkPipelineStageFlags2>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdWriteAccelerationStructuresPropertiesKHR, onWriteProperties),
      COPYGUARD_OBSERVE(after, CmdBeginShaderInstrumentationARM, onBeginInstrumentation),
      COPYGUARD_OBSERVE(after, CmdEndShaderInstrumentationARM, onEndInstrumentation),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBeginGpaSampleAMD, onBeginSample),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdEndGpaSampleAMD, onEndSample),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdSetPerformanceStreamMarkerINTEL, onStreamMarker),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdSetPerformanceOverrideINTEL, onOverride)};
  return hooks;
}

}  // namespace copyguard
