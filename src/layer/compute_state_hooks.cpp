// The state that the pre-pass has to put back.
#include <vulkan/utility/vk_struct_helper.hpp>

#include "layer/core_hooks.h"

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

void addPush(CommandBuffer& commands, Push push, const void* chain, const void* values, size_t size) {
  for (const auto* next = static_cast<const VkBaseInStructure*>(chain); next; next = next->pNext) {
    if (next->sType == VK_STRUCTURE_TYPE_PUSH_CONSTANT_BANK_INFO_NV) {
      push.bank = reinterpret_cast<const VkPushConstantBankInfoNV*>(next)->bank;
    } else if (next->sType != VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO) {
      commands.compute.obstacle = "values were pushed with a structure that this build of Copyguard does not know";
      commands.compute.hasAllPushes = false;
    }
  }
  push.bytes.assign(static_cast<const std::byte*>(values), static_cast<const std::byte*>(values) + size);
  commands.compute.add(std::move(push));
}

void onPush2(CommandBuffer& commands, const VkPushConstantsInfo* info) {
  const auto* inlineLayout = vku::FindStructInPNextChain<VkPipelineLayoutCreateInfo>(info->pNext);
  auto layout = !info->layout && inlineLayout ? rangesOf(commands.tracker, *inlineLayout)
                                              : commands.tracker.pipelineLayouts.find(info->layout);
  if (!layout) {
    commands.compute.obstacle = "push constants were set with a layout that has none";
    commands.compute.hasAllPushes = false;
    return;
  }
  addPush(commands, {.layout = std::move(layout), .stages = info->stageFlags, .offset = info->offset}, info->pNext,
          info->pValues, info->size);
}

void onPush(CommandBuffer& commands, VkPipelineLayout layout, VkShaderStageFlags stages, uint32_t offset, uint32_t size,
            const void* values) {
  const VkPushConstantsInfo info{
      .layout = layout, .stageFlags = stages, .offset = offset, .size = size, .pValues = values};
  onPush2(commands, &info);
}

void onPushData(CommandBuffer& commands, const VkPushDataInfoEXT* info) {
  addPush(commands, {.offset = info->offset}, info->pNext, info->data.address, info->data.size);
}

void onBindHeap(CommandBuffer& commands, const VkBindHeapInfoEXT*) { commands.compute.use(Binding::Heaps); }

constexpr auto kOnDescriptors = [](CommandBuffer& commands, const auto&...) { commands.compute.useDescriptors(); };

template <typename Info>
void onBeginPredicate(CommandBuffer& commands, const Info* info) {
  commands.compute.predicate.emplace<Info>(*info).pNext = nullptr;
}

void onEndPredicate(CommandBuffer& commands) { commands.compute.predicate = {}; }

}  // namespace

std::span<const Hook> computeStateHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreatePipelineLayout, onCreateLayout),
      COPYGUARD_OBSERVE(before, DestroyPipelineLayout, forget<&Tracker::pipelineLayouts, VkPipelineLayout>),
      COPYGUARD_OBSERVE(after, CmdBindPipeline, onBindPipeline),
      COPYGUARD_OBSERVE(after, CmdBindShadersEXT, onBindShaders), COPYGUARD_OBSERVE(after, CmdPushConstants, onPush),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushConstants2, onPush2),
      COPYGUARD_OBSERVE(after, CmdBindResourceHeapEXT, onBindHeap),
      COPYGUARD_OBSERVE(after, CmdBindSamplerHeapEXT, onBindHeap), COPYGUARD_OBSERVE(after, CmdPushDataEXT, onPushData),
      COPYGUARD_OBSERVE(after, CmdBeginConditionalRenderingEXT, onBeginPredicate<VkConditionalRenderingBeginInfoEXT>),
      COPYGUARD_OBSERVE(after, CmdBeginConditionalRendering2EXT, onBeginPredicate<VkConditionalRenderingBeginInfo2EXT>),
      COPYGUARD_OBSERVE(after, CmdEndConditionalRenderingEXT, onEndPredicate),
      // These also apply to a pre-pass, so copies on either side of one cannot share theirs.
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBindTileMemoryQCOM, kNothingToNote),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdSetDeviceMask, kNothingToNote)};
  return hooks;
}

std::span<const Hook> descriptorHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, CmdBindDescriptorSets, kOnDescriptors),
                                COPYGUARD_OBSERVE_WITH_KHR(after, CmdBindDescriptorSets2, kOnDescriptors),
                                COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSet, kOnDescriptors),
                                COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSet2, kOnDescriptors),
                                COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSetWithTemplate, kOnDescriptors),
                                COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSetWithTemplate2, kOnDescriptors),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBuffersEXT, kOnDescriptors),
                                COPYGUARD_OBSERVE(after, CmdSetDescriptorBufferOffsetsEXT, kOnDescriptors),
                                COPYGUARD_OBSERVE(after, CmdSetDescriptorBufferOffsets2EXT, kOnDescriptors),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBufferEmbeddedSamplersEXT, kOnDescriptors),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBufferEmbeddedSamplers2EXT, kOnDescriptors)};
  return hooks;
}

}  // namespace copyguard
