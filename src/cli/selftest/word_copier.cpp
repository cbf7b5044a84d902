#include "cli/selftest/word_copier.h"

namespace copyguard {
namespace {

constexpr uint32_t kCopyWords[] = {
#include "copy_words.inc"
};

}  // namespace

WordCopier::WordCopier(TestDevice& device, const GuardedBuffer& from, const GuardedBuffer& to)
    : device_(device), words_(static_cast<uint32_t>(from.bytes.size() / 4)) {
  const VkuDeviceDispatchTable& vk = device.vk;
  constexpr VkDescriptorType kType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  constexpr std::array<VkDescriptorSetLayoutBinding, 2> kBindings{
      {{0, kType, 1, VK_SHADER_STAGE_COMPUTE_BIT}, {1, kType, 1, VK_SHADER_STAGE_COMPUTE_BIT}}};
  VkDescriptorSetLayout setLayout =
      device.make(vk.CreateDescriptorSetLayout, vk.DestroyDescriptorSetLayout,
                  {.bindingCount = 2, .pBindings = kBindings.data()}, "vkCreateDescriptorSetLayout");
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(words_)};
  layout_ = device.make(
      vk.CreatePipelineLayout, vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &setLayout, .pushConstantRangeCount = 1, .pPushConstantRanges = &range},
      "vkCreatePipelineLayout");
  VkShaderModule module = device.make(vk.CreateShaderModule, vk.DestroyShaderModule,
                                      {.codeSize = sizeof(kCopyWords), .pCode = kCopyWords}, "vkCreateShaderModule");
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
                                                   VK_SHADER_STAGE_COMPUTE_BIT, module, "main"},
                                         .layout = layout_};
  succeed(vk.CreateComputePipelines(device.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline_),
          "vkCreateComputePipelines");
  device.own(pipeline_, vk.DestroyPipeline);

  const VkDescriptorPoolSize size{kType, 2};
  VkDescriptorPool pool =
      device.make(vk.CreateDescriptorPool, vk.DestroyDescriptorPool,
                  {.maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &size}, "vkCreateDescriptorPool");
  const VkDescriptorSetAllocateInfo allocation{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                               &setLayout};
  succeed(vk.AllocateDescriptorSets(device.handle, &allocation, &set_), "vkAllocateDescriptorSets");
  const std::array<VkDescriptorBufferInfo, 2> buffers{{{from.handle, 0, VK_WHOLE_SIZE}, {to.handle, 0, VK_WHOLE_SIZE}}};
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set_, 0, 0, 2, kType, nullptr, buffers.data()};
  vk.UpdateDescriptorSets(device.handle, 1, &write, 0, nullptr);
}

void WordCopier::bind(VkCommandBuffer commands) const {
  device_.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_);
  device_.vk.CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout_, 0, 1, &set_, 0, nullptr);
  device_.vk.CmdPushConstants(commands, layout_, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(words_), &words_);
}

void WordCopier::dispatch(VkCommandBuffer commands) const { device_.vk.CmdDispatch(commands, words_ / 64 + 1, 1, 1); }

}  // namespace copyguard
