#include "cli/selftest/word_copier.h"

#include "embedded/copy_words.h"

namespace copyguard {
namespace {

struct CopierShader {
  std::span<const uint32_t> code;
  std::optional<VkDescriptorType> input;
};

CopierShader shaderFor(ShaderInput input) {
  constexpr std::array<CopierShader, 8> kShaders{
      {{embedded::copy_words_from_storage_buffer, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER},
       {embedded::copy_words_from_uniform_buffer, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER},
       {embedded::copy_words_from_texel_buffer, VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER},
       {embedded::copy_words_from_sampled_image, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER},
       {embedded::copy_words_from_storage_image, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE},
       {embedded::copy_words_from_workgroup_count},
       {embedded::copy_words_from_vertex_attribute},
       {embedded::copy_words_from_vertex_index}}};
  return kShaders[static_cast<size_t>(input)];
}

constexpr uint32_t kInputBinding = 0;
constexpr uint32_t kOutputBinding = 1;

}  // namespace

WordCopier::WordCopier(TestDevice& device, ShaderInput input) : device_(device), input_(input) {
  const VkuDeviceDispatchTable& vk = device.vk;
  const CopierShader shader = shaderFor(input);
  const VkShaderStageFlags stages = stage();
  std::vector<VkDescriptorSetLayoutBinding> bindings{{kOutputBinding, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, stages}};
  if (shader.input) bindings.push_back({kInputBinding, *shader.input, 1, stages});
  for (const VkDescriptorSetLayoutBinding& each : bindings) descriptors_.push_back({each.descriptorType, 1});
  setLayout_ = device.make(vk.CreateDescriptorSetLayout, vk.DestroyDescriptorSetLayout,
                           {.bindingCount = static_cast<uint32_t>(bindings.size()), .pBindings = bindings.data()},
                           "vkCreateDescriptorSetLayout");
  const VkPushConstantRange range{stages, 0, sizeof(words_)};
  layout_ = device.make(
      vk.CreatePipelineLayout, vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &setLayout_, .pushConstantRangeCount = 1, .pPushConstantRanges = &range},
      "vkCreatePipelineLayout");
  VkShaderModule module =
      device.make(vk.CreateShaderModule, vk.DestroyShaderModule,
                  {.codeSize = shader.code.size_bytes(), .pCode = shader.code.data()}, "vkCreateShaderModule");
  const VkPipelineShaderStageCreateInfo info{
      VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, stage(), module, "main"};
  draws() ? createGraphicsPipeline(info) : createComputePipeline(info);
  device.own(pipeline_, vk.DestroyPipeline);
}

void WordCopier::createComputePipeline(const VkPipelineShaderStageCreateInfo& shader) {
  const VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .stage = shader, .layout = layout_};
  succeed(device_.vk.CreateComputePipelines(device_.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline_),
          "vkCreateComputePipelines");
}

// It draws points, and discards them.
void WordCopier::createGraphicsPipeline(const VkPipelineShaderStageCreateInfo& shader) {
  const VkVertexInputBindingDescription binding{0, sizeof(uint32_t), VK_VERTEX_INPUT_RATE_VERTEX};
  const VkVertexInputAttributeDescription attribute{0, 0, WordSource::kFormat, 0};
  const uint32_t attributes = input_ == ShaderInput::VertexAttribute ? 1 : 0;
  const VkPipelineVertexInputStateCreateInfo vertices{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
                                                      nullptr,
                                                      0,
                                                      attributes,
                                                      &binding,
                                                      attributes,
                                                      &attribute};
  VkPipelineInputAssemblyStateCreateInfo assembly = vku::InitStructHelper();
  assembly.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
  VkPipelineRasterizationStateCreateInfo rasterization = vku::InitStructHelper();
  rasterization.rasterizerDiscardEnable = VK_TRUE;
  rasterization.lineWidth = 1;
  const VkPipelineRenderingCreateInfo noAttachments = vku::InitStructHelper();
  const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                          .pNext = &noAttachments,
                                          .stageCount = 1,
                                          .pStages = &shader,
                                          .pVertexInputState = &vertices,
                                          .pInputAssemblyState = &assembly,
                                          .pRasterizationState = &rasterization,
                                          .layout = layout_};
  succeed(device_.vk.CreateGraphicsPipelines(device_.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline_),
          "vkCreateGraphicsPipelines");
}

void WordCopier::describeInput(VkDescriptorSet set, VkDescriptorType type, const WordSource& from) {
  const VkuDeviceDispatchTable& vk = device_.vk;
  const VkDescriptorBufferInfo buffer{from.buffer, 0, VK_WHOLE_SIZE};
  VkDescriptorImageInfo image{.imageLayout = from.layout};
  VkBufferView texels = VK_NULL_HANDLE;
  if (input_ == ShaderInput::TexelBuffer) {
    texels = device_.make(vk.CreateBufferView, vk.DestroyBufferView,
                          {.buffer = from.buffer, .format = WordSource::kFormat, .range = VK_WHOLE_SIZE},
                          "vkCreateBufferView");
  }
  if (input_ == ShaderInput::SampledImage) {
    image.sampler = device_.make(vk.CreateSampler, vk.DestroySampler, {}, "vkCreateSampler");
  }
  if (from.image) {
    image.imageView = device_.make(vk.CreateImageView, vk.DestroyImageView,
                                   {.image = from.image,
                                    .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                    .format = WordSource::kFormat,
                                    .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}},
                                   "vkCreateImageView");
  }
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, kInputBinding, 0, 1, type, &image, &buffer, &texels};
  vk.UpdateDescriptorSets(device_.handle, 1, &write, 0, nullptr);
}

void WordCopier::bind(VkCommandBuffer commands, const WordSource& from, const GuardedBuffer& to) {
  const VkuDeviceDispatchTable& vk = device_.vk;
  VkDescriptorPool pool = device_.make(
      vk.CreateDescriptorPool, vk.DestroyDescriptorPool,
      {.maxSets = 1, .poolSizeCount = static_cast<uint32_t>(descriptors_.size()), .pPoolSizes = descriptors_.data()},
      "vkCreateDescriptorPool");
  const VkDescriptorSetAllocateInfo allocation{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                               &setLayout_};
  VkDescriptorSet set = VK_NULL_HANDLE;
  succeed(vk.AllocateDescriptorSets(device_.handle, &allocation, &set), "vkAllocateDescriptorSets");
  const VkDescriptorBufferInfo output{to.handle, 0, VK_WHOLE_SIZE};
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .dstSet = set,
                                   .dstBinding = kOutputBinding,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                   .pBufferInfo = &output};
  vk.UpdateDescriptorSets(device_.handle, 1, &write, 0, nullptr);
  if (const std::optional<VkDescriptorType> type = shaderFor(input_).input) describeInput(set, *type, from);

  const VkPipelineBindPoint point = draws() ? VK_PIPELINE_BIND_POINT_GRAPHICS : VK_PIPELINE_BIND_POINT_COMPUTE;
  words_ = from.words;
  vk.CmdBindPipeline(commands, point, pipeline_);
  vk.CmdBindDescriptorSets(commands, point, layout_, 0, 1, &set, 0, nullptr);
  vk.CmdPushConstants(commands, layout_, stage(), 0, sizeof(words_), &words_);
}

void WordCopier::dispatch(VkCommandBuffer commands) const {
  device_.vk.CmdDispatch(commands, words_ / kWorkgroupSize + 1, 1, 1);
}

}  // namespace copyguard
