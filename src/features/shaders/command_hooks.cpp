// The commands that bind or run shaders. Traces matter only to the search for races, which notes them.
#include "features/shaders/hooks.h"

namespace copyguard {
namespace {

void onBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, VkPipeline pipeline) {
  recorderOf(commands).bindPipeline(point, pipeline);
}

void onBindShaders(CommandBuffer& commands, uint32_t count, const VkShaderStageFlagBits* stages,
                   const VkShaderEXT* shaders) {
  for (uint32_t i = 0; i < count; ++i) {
    recorderOf(commands).bindShader(stages[i], shaders ? shaders[i] : VK_NULL_HANDLE);
  }
}

// A direct dispatch's last three arguments are its size.
template <typename... Args>
std::optional<uint64_t> groupsOf(Args... args) {
  if constexpr ((std::is_same_v<Args, uint32_t> && ...)) {
    const std::array all{args...};
    return gpu::saturatingMultiply(all.end()[-1], uint64_t{all.end()[-2]} * all.end()[-3]);
  }
  return std::nullopt;
}

template <auto Next, CommandName Name, VkPipelineBindPoint Point, typename... Args>
VKAPI_ATTR void VKAPI_CALL runShaders(VkCommandBuffer handle, Args... args) {
  const CommandBuffer* commands = commandsOf(handle);
  ShaderRecorder* recorder = commands ? commands->slots.find<ShaderRecorder>() : nullptr;
  std::optional<uint64_t> groups;
  if constexpr (Point == VK_PIPELINE_BIND_POINT_COMPUTE) groups = groupsOf(args...);
  if (recorder) commands->tracker.guarded([&] { recorder->beginCommand(Point, Name.text, groups); });
  (nextOf<ShaderWatch>(handle, commands).*Next)(handle, args...);
  if (recorder) commands->tracker.guarded([&] { recorder->endCommand(Point); });
}

void onBegin(CommandBuffer& commands, const VkCommandBufferBeginInfo* info) {
  const VkCommandBufferInheritanceInfo* inherited = commands.isSecondary ? info->pInheritanceInfo : nullptr;
  if (!inherited) return;
  if (commands.scope.inRenderPass) recorderOf(commands).renderPass = inherited->renderPass;
  const auto* heaps = vku::FindStructInPNextChain<VkCommandBufferInheritanceDescriptorHeapInfoEXT>(inherited->pNext);
  if (heaps && heaps->pResourceHeapBindInfo) {
    recorderOf(commands).resourceHeap = heaps->pResourceHeapBindInfo->heapRange.address;
  }
}

constexpr auto kOnRenderPass = [](CommandBuffer& commands, const VkRenderPassBeginInfo* info, auto) {
  recorderOf(commands).renderPass = info->renderPass;
};

void onRendering(CommandBuffer& commands, const VkRenderingInfo*) { recorderOf(commands).renderPass = VK_NULL_HANDLE; }

template <bool IsActive>
constexpr auto kOnFeedback = [](CommandBuffer& commands, const auto&...) {
  recorderOf(commands).isFeedbackActive = IsActive;
  recorderOf(commands).endRuns();
};

constexpr auto kOnGenerated = [](CommandBuffer& commands, const auto&...) {
  shadersOf(commands.tracker).programs.whyWritersUnknown = "the shaders of device-generated commands are not followed";
  const Finding notice = lose(Check::Shaders, "the shaders of device-generated commands are not checked");
  commands.tracker.instance.reporter.report(once(commands.tracker.outbox.told, notice), commands.origin());
};

}  // namespace

#define COPYGUARD_RUN(point, name, shownAs) \
  Hook("vk" #name,                          \
       static_cast<PFN_vk##name>(runShaders<&VkuDeviceDispatchTable::name, shownAs, VK_PIPELINE_BIND_POINT_##point>))
#define COPYGUARD_DISPATCH(name, shownAs) COPYGUARD_RUN(COMPUTE, name, shownAs)
#define COPYGUARD_DRAW(name) COPYGUARD_RUN(GRAPHICS, name, "vk" #name)

std::span<const Hook> shaderCommandHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CmdBindPipeline, onBindPipeline),
      COPYGUARD_OBSERVE(after, CmdBindShadersEXT, onBindShaders),
      COPYGUARD_DISPATCH(CmdDispatch, "vkCmdDispatch"),
      COPYGUARD_DISPATCH(CmdDispatchBase, "vkCmdDispatchBase"),
      COPYGUARD_DISPATCH(CmdDispatchBaseKHR, "vkCmdDispatchBase"),
      COPYGUARD_DISPATCH(CmdDispatchIndirect, "vkCmdDispatchIndirect"),
      COPYGUARD_DISPATCH(CmdDispatchIndirect2KHR, "vkCmdDispatchIndirect2KHR"),
      COPYGUARD_DRAW(CmdDraw),
      COPYGUARD_DRAW(CmdDrawIndexed),
      COPYGUARD_DRAW(CmdDrawMultiEXT),
      COPYGUARD_DRAW(CmdDrawMultiIndexedEXT),
      COPYGUARD_DRAW(CmdDrawIndirect),
      COPYGUARD_DRAW(CmdDrawIndirect2KHR),
      COPYGUARD_DRAW(CmdDrawIndirectCount),
      COPYGUARD_DRAW(CmdDrawIndirectCount2KHR),
      COPYGUARD_DRAW(CmdDrawIndexedIndirect),
      COPYGUARD_DRAW(CmdDrawIndexedIndirect2KHR),
      COPYGUARD_DRAW(CmdDrawIndexedIndirectCount),
      COPYGUARD_DRAW(CmdDrawIndexedIndirectCount2KHR),
      COPYGUARD_DRAW(CmdDrawIndirectByteCountEXT),
      COPYGUARD_DRAW(CmdDrawIndirectByteCount2EXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksEXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirectEXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirect2EXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirectCountEXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirectCount2EXT),
      COPYGUARD_DRAW(CmdDrawMeshTasksNV),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirectNV),
      COPYGUARD_DRAW(CmdDrawMeshTasksIndirectCountNV),
      COPYGUARD_DRAW(CmdDrawClusterHUAWEI),
      COPYGUARD_DRAW(CmdDrawClusterIndirectHUAWEI),
      COPYGUARD_RUN(GRAPHICS, CmdDrawIndirectCountKHR, "vkCmdDrawIndirectCount"),
      COPYGUARD_RUN(GRAPHICS, CmdDrawIndirectCountAMD, "vkCmdDrawIndirectCount"),
      COPYGUARD_RUN(GRAPHICS, CmdDrawIndexedIndirectCountKHR, "vkCmdDrawIndexedIndirectCount"),
      COPYGUARD_RUN(GRAPHICS, CmdDrawIndexedIndirectCountAMD, "vkCmdDrawIndexedIndirectCount"),
      COPYGUARD_OBSERVE(after, BeginCommandBuffer, onBegin),
      COPYGUARD_OBSERVE(after, CmdBeginRenderPass, kOnRenderPass),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBeginRenderPass2, kOnRenderPass),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBeginRendering, onRendering),
      COPYGUARD_OBSERVE(after, CmdBeginTransformFeedbackEXT, kOnFeedback<true>),
      COPYGUARD_OBSERVE(after, CmdBeginTransformFeedback2EXT, kOnFeedback<true>),
      COPYGUARD_OBSERVE(after, CmdEndTransformFeedbackEXT, kOnFeedback<false>),
      COPYGUARD_OBSERVE(after, CmdEndTransformFeedback2EXT, kOnFeedback<false>),
      COPYGUARD_OBSERVE(after, CmdExecuteGeneratedCommandsEXT, kOnGenerated),
      COPYGUARD_OBSERVE(after, CmdExecuteGeneratedCommandsNV, kOnGenerated)};
  return hooks;
}

}  // namespace copyguard
