#include "vulkan/driver/application_state.h"

#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

void repeatPush(const Driver& driver, VkCommandBuffer commands, const Push& push, VkPipelineLayout layout,
                VkShaderStageFlags stages) {
  const VkuDeviceDispatchTable& vk = driver.vk;
  const VkPushConstantBankInfoNV bank{VK_STRUCTURE_TYPE_PUSH_CONSTANT_BANK_INFO_NV, nullptr, push.bank.value_or(0)};
  const auto size = static_cast<uint32_t>(push.bytes.size());
  if (!layout) {
    const VkPushDataInfoEXT info{
        VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, push.bank ? &bank : nullptr, push.offset, {push.bytes.data(), size}};
    vk.CmdPushDataEXT(commands, &info);
  } else if (push.bank) {
    const VkPushConstantsInfo info{
        VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO, &bank, layout, stages, push.offset, size, push.bytes.data()};
    (driver.traits.apiVersion >= VK_API_VERSION_1_4 ? vk.CmdPushConstants2 : vk.CmdPushConstants2KHR)(commands, &info);
  } else {
    vk.CmdPushConstants(commands, layout, stages, push.offset, size, push.bytes.data());
  }
}

const char* dispatchObstacle(const DeviceTraits& traits, const CommandScope& scope, const ComputeState& state) {
  if (!traits.whyNoShaders.empty()) return traits.whyNoShaders.c_str();
  if (!(scope.family.queueFlags & VK_QUEUE_COMPUTE_BIT)) return "the queue family has no compute support";
  return stateObstacle(traits, state);
}

const char* stateObstacle(const DeviceTraits& traits, const ComputeState& state) {
  if (!state.countingQueries.empty()) return "an active query would count Copyguard's own dispatches";
  if (state.openSamples != 0) return "an active GPA sample would count Copyguard's own dispatches";
  // Inherited values are not known while recording, so they could not be put back for a later dispatch or draw.
  static_assert(sizeof(gpu::Launch) == 16);
  if (traits.inheritsState && !state.hasSetProgramAnd(sizeof(gpu::Launch))) {
    return "with commandBufferInheritance a dispatch would replace inherited state, unless the command buffer has "
           "bound a compute program and pushed its first 16 bytes";
  }
  return state.obstacle;
}

void setStateAside(const Driver& driver, VkCommandBuffer commands, const ComputeState& state) {
  // A predicate would discard our dispatches, but never the copy.
  if (!std::holds_alternative<std::monostate>(state.predicate)) driver.vk.CmdEndConditionalRenderingEXT(commands);
  // Each dispatch would take a result index. The object keeps its index from one scope to the next.
  if (state.instrumentation) driver.vk.CmdEndShaderInstrumentationARM(commands);
}

void bindProgram(const Driver& driver, VkCommandBuffer commands, VkShaderStageFlags stage,
                 const ProgramHandle& program) {
  if (const auto* pipeline = std::get_if<VkPipeline>(&program)) {
    const bool isCompute = stage == VK_SHADER_STAGE_COMPUTE_BIT;
    driver.vk.CmdBindPipeline(commands, isCompute ? VK_PIPELINE_BIND_POINT_COMPUTE : VK_PIPELINE_BIND_POINT_GRAPHICS,
                              *pipeline);
  } else if (const auto* shader = std::get_if<VkShaderEXT>(&program)) {
    const auto one = static_cast<VkShaderStageFlagBits>(stage);
    driver.vk.CmdBindShadersEXT(commands, 1, &one, shader);
  }
}

void restorePushes(const Driver& driver, VkCommandBuffer commands, const ComputeState& state) {
  for (const Push& push : state.pushes) {
    repeatPush(driver, commands, push, push.layout ? push.layout->standIn.load() : VK_NULL_HANDLE, push.stages);
  }
}

void restoreState(const Driver& driver, VkCommandBuffer commands, const ComputeState& state) {
  const VkuDeviceDispatchTable& vk = driver.vk;
  bindProgram(driver, commands, VK_SHADER_STAGE_COMPUTE_BIT, state.program);
  restorePushes(driver, commands, state);
  if (state.instrumentation) vk.CmdBeginShaderInstrumentationARM(commands, state.instrumentation);
  if (const auto* byBuffer = std::get_if<VkConditionalRenderingBeginInfoEXT>(&state.predicate)) {
    vk.CmdBeginConditionalRenderingEXT(commands, byBuffer);
  } else if (const auto* byAddress = std::get_if<VkConditionalRenderingBeginInfo2EXT>(&state.predicate)) {
    vk.CmdBeginConditionalRendering2EXT(commands, byAddress);
  }
}

}  // namespace copyguard
