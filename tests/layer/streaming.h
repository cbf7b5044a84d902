// What the tests of check_shaders share: a pool of pages, shaders that plan copies into it, and shaders that use it.
#pragma once

#include "app/page_shaders.h"
#include "layer/hazards.h"

namespace test {

inline constexpr const char* kStaleRecord = "WARNING-Copyguard-stale-record";
inline constexpr const char* kPossibleHazard = "WARNING-Copyguard-possible-hazard";
inline constexpr Scope kShaderReads{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_READ_BIT};
inline constexpr Scope kShaderUses{kShaderReads.stages, kShaderReads.access | kShaderWrites.access};

using Words = std::span<const uint32_t>;

app::Options checkingShaders(app::Options options = {});

// As messages give it: the line of a test shader that ends with "// line: " and this mark.
std::string shaderLine(const std::string& file, const std::string& mark);

class Streaming {
 public:
  static constexpr uint32_t kPageBytes = 256;
  static constexpr uint32_t kPageWords = kPageBytes / 4;
  static constexpr uint32_t kPages = 8;
  static constexpr VkBufferUsageFlags kUsage =
      kAnyUse | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;

  explicit Streaming(app::Options options = {}) : gpu(checkingShaders(std::move(options))) {}

  // Binding 0 has one descriptor, and binding 1, which the shaders use, has two.
  VkDescriptorSetLayout setLayout(VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                  VkDescriptorSetLayoutCreateFlags flags = 0,
                                  VkDescriptorBindingFlags bindingFlags = 0);
  VkPipelineLayout layoutOf(const std::vector<VkDescriptorSetLayout>& sets, uint32_t pushedBytes = 64);
  VkDescriptorSet allocate(VkDescriptorSetLayout of);
  void update(VkDescriptorSet set, const std::vector<VkDescriptorBufferInfo>& fromBinding1,
              VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER) const;

  // Both descriptors are the whole of `buffer`.
  Step bindAll(const Buffer& buffer);
  Step bind(VkDescriptorSet set, VkPipelineLayout with, uint32_t index = 0, std::vector<uint32_t> offsets = {}) const;
  // With no pipeline, it runs what is bound.
  Step use(VkPipeline pipeline, app::WordUse how, VkPipelineLayout with = VK_NULL_HANDLE) const;
  Step readPage(VkPipeline pipeline, uint32_t page) const {
    return use(pipeline, {pool.address, 0, page * kPageWords, kPageWords});
  }
  Step plan(VkPipeline pipeline, uint32_t first, uint32_t count, uint32_t wrongRecord = UINT32_MAX,
            uint32_t wrongField = 0) const;
  Step dispatch(VkPipeline pipeline, const app::PagePlan& how) const;
  // Of so many of `records`.
  Step copyPlanned(uint32_t count) const;
  Step copyTo(uint64_t offset, uint64_t size = kPageBytes);

  // Expects that `reader` races with a copy to this page of the pool, and with none to the pages around it.
  void expectReads(const std::vector<Step>& reader, uint32_t page);

  Gpu gpu;
  const Buffer staging = gpu.buffer(uint64_t{kPages} * kPageBytes, kUsage, "staging");
  const Buffer pool = gpu.buffer(staging.size, kUsage, "pool");
  const Buffer records = gpu.buffer(kPages * sizeof(MemoryCopy), kUsage, "records");
  const Buffer results = gpu.buffer(1 << 16, app::kCopyUsage);
  VkDescriptorSetLayout storageSet = setLayout();
  VkPipelineLayout layout = layoutOf({storageSet});
  const Step beforeCopy = Barrier(kShaderWrites, kRecordReads).on(gpu);
};

}  // namespace test
