// With check_shaders, the descriptors in a descriptor buffer are followed.
#include "layer/descriptor_buffer.h"

namespace test {
namespace {

class ShaderDescriptorBuffers : public testing::Test, protected Streaming {
 protected:
  static constexpr VkPipelineCreateFlags kFlag = VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;
  static constexpr VkDescriptorSetLayoutCreateFlags kInBuffer =
      VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;

  explicit ShaderDescriptorBuffers(const app::Options& options = {})
      : Streaming(alsoWith<VkPhysicalDeviceMutableDescriptorTypeFeaturesEXT>(
            withDescriptorBuffers(options), VK_EXT_MUTABLE_DESCRIPTOR_TYPE_EXTENSION_NAME)) {
    for (uint32_t element = 0; element < 2; ++element) pointAt(element, 2 + 2 * element);
  }

  void pointAt(uint32_t element, uint64_t page) const {
    descriptors.write(1, 1, element, pool.address + page * kPageBytes, kPageBytes);
  }

  Step bound(VkDeviceAddress copy = 0) const {
    return [=, this](VkCommandBuffer commands) {
      descriptors.bind(commands, VK_PIPELINE_BIND_POINT_COMPUTE, own, 1, copy);
    };
  }

  Step read(uint32_t element) const { return use(reader, {0, 0, 0, kPageWords, 1, element}, own); }

  VkDescriptorSetLayout inBuffer = setLayout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, kInBuffer);
  VkPipelineLayout own = layoutOf({inBuffer});
  DescriptorBuffer descriptors{gpu, inBuffer};
  VkPipeline reader = gpu.pipeline(app::kUseWordsStorage, own, kFlag);
};

TEST_F(ShaderDescriptorBuffers, AreFollowedByElementAndKeptBound) {
  expectReads({bound(), read(0)}, 2);
  expectReads({bound(), read(0), read(1)}, 4);
  expectReads({use(gpu.pipeline(app::kUseWordsAddress, own, kFlag), {pool.address, 0, kPageWords, kPageWords}, own)},
              1);
  std::memset(pool.data + size_t{4} * kPageBytes, 7, kPageBytes);
  expectOf(gpu, {bound(), read(0), Barrier(kShaderWrites, kShaderUses).on(gpu), read(1)}, {});
  EXPECT_EQ(results.bytes(0, kPageBytes), std::vector<uint8_t>(kPageBytes, 7));
}

TEST_F(ShaderDescriptorBuffers, CountAsTheyAreWhenTheBatchRuns) {
  VkCommandBuffer commands = recordSteps(gpu, {copyTo(uint64_t{6} * kPageBytes), bound(), read(0)});
  for (const uint64_t page : {5, 6, 7}) {
    VkSemaphore gate = gpu.timeline();
    gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
    pointAt(0, page);
    gpu.signal(gate, 1);
    gpu.idle();
    gpu.expect(page == 6 ? Ids{kReadAfterWrite} : Ids{});
  }
}

TEST_F(ShaderDescriptorBuffers, AreReadWhetherOrNotTheProgramHasThemMapped) {
  VkDeviceMemory memory = descriptors.buffer.memory.handle;
  for (int round = 0; round < 2; ++round) {
    gpu.vk.UnmapMemory(gpu.device, memory);
    expectReads({bound(), read(1)}, 4);
    void* data = nullptr;
    app::check(gpu.vk.MapMemory(gpu.device, memory, DescriptorBuffer::kSetBytes, VK_WHOLE_SIZE, 0, &data));
    expectReads({bound(), read(0)}, 2);
  }
}

TEST_F(ShaderDescriptorBuffers, OfMutableTypeHaveTheSizeOfTheLargest) {
  const std::array types{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE};
  const VkMutableDescriptorTypeListEXT list{2, types.data()};
  const VkMutableDescriptorTypeCreateInfoEXT lists{VK_STRUCTURE_TYPE_MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT, nullptr,
                                                   1, &list};
  const VkDescriptorSetLayoutBinding binding{1, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 2, VK_SHADER_STAGE_COMPUTE_BIT};
  VkDescriptorSetLayout mutables =
      gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
               {.pNext = &lists, .flags = kInBuffer, .bindingCount = 1, .pBindings = &binding});
  VkPipelineLayout with = layoutOf({mutables});
  const DescriptorBuffer other(gpu, mutables);
  other.write(0, 1, 1, pool.address + kPageBytes, kPageBytes, other.sizes.sampledImageDescriptorSize);
  const Step bind = [&](VkCommandBuffer commands) { other.bind(commands, VK_PIPELINE_BIND_POINT_COMPUTE, with, 0); };
  expectReads({bind, use(gpu.pipeline(app::kUseWordsStorage, with, kFlag), {0, 0, 0, kPageWords, 1, 1}, with)}, 1);
}

class ShaderDescriptorBuffersOnDiscreteGpu : public ShaderDescriptorBuffers {
 protected:
  ShaderDescriptorBuffersOnDiscreteGpu() : ShaderDescriptorBuffers(options()) {}

  static app::Options options() {
    knobs().isDiscrete = true;
    return simulated({.khr = false, .nv = true});
  }
};

TEST_F(ShaderDescriptorBuffersOnDiscreteGpu, ThatTheHostCannotMapAreSaidToBeUnchecked) {
  const Buffer local =
      gpu.bufferIn(gpu.unwrittenMemory(descriptors.buffer.size, static_cast<uint32_t>(sim::MemoryKind::Local),
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT),
                   0, descriptors.buffer.size, DescriptorBuffer::kUsage);
  ASSERT_FALSE(local.data);
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdCopyBuffer(commands, descriptors.buffer.handle, local.handle, 1, pointerTo(VkBufferCopy{0, 0, local.size}));
  gpu.barrier(commands);
  gpu.run(commands);
  // One is about its stores, which may be to records.
  for (const Heard& heard : expectOf(gpu, {copyTo(0), bound(local.address), read(0)}, {kUnchecked, kUnchecked})) {
    EXPECT_TRUE(mentions(heard, "its descriptors lie in memory that the host cannot map"));
  }
}

}  // namespace
}  // namespace test
