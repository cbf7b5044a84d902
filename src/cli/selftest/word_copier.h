// A shader of the program's own, which copies words from one kind of input to a storage buffer.
#pragma once

#include "cli/selftest/test_device.h"

namespace copyguard {

// The last two are read by a vertex shader, and the others by a compute shader.
enum class ShaderInput : uint8_t {
  StorageBuffer,
  UniformBuffer,
  TexelBuffer,
  SampledImage,
  StorageImage,
  WorkgroupCount,
  VertexAttribute,
  VertexIndex
};

struct WordSource {
  // copy_words.comp takes an image or a uniform buffer to have this size.
  static constexpr uint32_t kImageSide = 32;
  static constexpr uint32_t kFixedWords = kImageSide * kImageSide;
  static constexpr VkFormat kFormat = VK_FORMAT_R32_UINT;

  static WordSource allOf(const GuardedBuffer& from) {
    return {static_cast<uint32_t>(from.bytes.size() / 4), from.handle};
  }

  uint32_t words = 0;
  VkBuffer buffer = VK_NULL_HANDLE;
  VkImage image = VK_NULL_HANDLE;
  VkImageLayout layout = VK_IMAGE_LAYOUT_UNDEFINED;
};

class WordCopier {
 public:
  static constexpr uint32_t kWorkgroupSize = 64;

  explicit WordCopier(TestDevice& device, ShaderInput input = ShaderInput::StorageBuffer);

  // The pipeline, a new descriptor set and the push constants.
  void bind(VkCommandBuffer commands, const WordSource& from, const GuardedBuffer& to);
  void dispatch(VkCommandBuffer commands) const;

 private:
  bool draws() const { return input_ >= ShaderInput::VertexAttribute; }
  VkShaderStageFlagBits stage() const { return draws() ? VK_SHADER_STAGE_VERTEX_BIT : VK_SHADER_STAGE_COMPUTE_BIT; }
  void createComputePipeline(const VkPipelineShaderStageCreateInfo& shader);
  void createGraphicsPipeline(const VkPipelineShaderStageCreateInfo& shader);
  void describeInput(VkDescriptorSet set, VkDescriptorType type, const WordSource& from);

  TestDevice& device_;
  const ShaderInput input_;
  uint32_t words_ = 0;
  std::vector<VkDescriptorPoolSize> descriptors_;
  VkDescriptorSetLayout setLayout_ = VK_NULL_HANDLE;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  VkPipeline pipeline_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
