// Pipelines and shaders, which say what vertices a draw reads, and the predicate of conditional rendering.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

void onCreateGraphics(Tracker& tracker, VkPipelineCache, uint32_t count, const VkGraphicsPipelineCreateInfo* infos,
                      const VkAllocationCallbacks*, VkPipeline* handles) {
  for (uint32_t i = 0; i < count; ++i) {
    if (!handles[i]) continue;
    auto input = vertexInputOf(infos[i], [&](VkPipeline library) { return tracker.vertexInputs.find(library); });
    if (input) tracker.vertexInputs.insert(handles[i], std::move(input));
  }
}

void onBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, VkPipeline pipeline) {
  if (point != VK_PIPELINE_BIND_POINT_GRAPHICS) return;
  auto [input, ambiguous, count] = commands.tracker.vertexInputs.entry(pipeline);
  drawBindingsOf(commands).bindPipeline(ambiguous ? nullptr : std::move(input));
  if (!ambiguous) return;
  // The driver gave this handle to pipelines that read different vertices.
  AccessLog(writerOf(commands), "vkCmdBindPipeline")
      .mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT));
}

void onBindShaders(CommandBuffer& commands, uint32_t count, const VkShaderStageFlagBits* stages, const VkShaderEXT*) {
  if (std::count(stages, stages + count, VK_SHADER_STAGE_VERTEX_BIT) != 0) drawBindingsOf(commands).bindVertexShader();
}

void onBeginPredicate(CommandBuffer& commands, const VkConditionalRenderingBeginInfoEXT* info) {
  AccessLog(writerOf(commands), "vkCmdBeginConditionalRenderingEXT")
      .touch(Usage::PredicateRead, inBuffer(info->buffer, info->offset, sizeof(uint32_t)));
}

void onBeginPredicate2(CommandBuffer& commands, const VkConditionalRenderingBeginInfo2EXT* info) {
  AccessLog(writerOf(commands), "vkCmdBeginConditionalRendering2EXT")
      .touchEach(Usage::PredicateRead, atAddress(info->addressRange), sizeof(uint32_t));
}

}  // namespace

std::span<const Hook> bindingHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, CreateGraphicsPipelines, onCreateGraphics),
                                COPYGUARD_OBSERVE(before, DestroyPipeline, forget<&Tracker::vertexInputs, VkPipeline>),
                                COPYGUARD_OBSERVE(after, CmdBindPipeline, onBindPipeline),
                                COPYGUARD_OBSERVE(after, CmdBindShadersEXT, onBindShaders),
                                COPYGUARD_OBSERVE(after, CmdBeginConditionalRenderingEXT, onBeginPredicate),
                                COPYGUARD_OBSERVE(after, CmdBeginConditionalRendering2EXT, onBeginPredicate2)};
  return hooks;
}

}  // namespace copyguard
