// A probe shader that writes what it finds pushed through the descriptor it finds bound, and the fixture around it.
#pragma once

#include <numeric>

#include "layer/harness.h"

namespace test {

inline constexpr auto kCompute = std::to_array<uint32_t>({
#include "probe.comp.inc"
});
inline constexpr VkPushConstantRange kPushRange{VK_SHADER_STAGE_COMPUTE_BIT, 0, 128};
inline constexpr VkPipelineBindPoint kPoint = VK_PIPELINE_BIND_POINT_COMPUTE;

class KeptState : public testing::Test {
 protected:
  explicit KeptState(app::Options options = {}) : gpu(std::move(options)) {
    std::iota(pushed.begin(), pushed.end(), 1000);
  }

  void makeLayouts(VkDescriptorType type, VkDescriptorSetLayoutCreateFlags flags) {
    const VkDescriptorSetLayoutBinding binding{0, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
    setLayout = gpu.make(vk.CreateDescriptorSetLayout, vk.DestroyDescriptorSetLayout,
                         {.flags = flags, .bindingCount = 1, .pBindings = &binding});
    layout = newLayout();
    vk.CmdPushConstants(commands, layout, kPushRange.stageFlags, 0, 128, pushed.data());
  }

  VkPipelineLayout newLayout() {
    return gpu.make(vk.CreatePipelineLayout, vk.DestroyPipelineLayout,
                    {.setLayoutCount = 1,
                     .pSetLayouts = &setLayout,
                     .pushConstantRangeCount = 1,
                     .pPushConstantRanges = &kPushRange});
  }

  VkWriteDescriptorSet write(VkDescriptorType type, VkDescriptorSet set, const VkDescriptorBufferInfo& info) const {
    return {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
            .dstSet = set,
            .descriptorCount = 1,
            .descriptorType = type,
            .pBufferInfo = &info};
  }

  void pushDescriptor() {
    makeLayouts(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
    const VkWriteDescriptorSet descriptor = write(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_NULL_HANDLE, upperHalf);
    vk.CmdPushDescriptorSet(commands, kPoint, layout, 0, 1, &descriptor);
  }

  void bindProbe(VkPipelineCreateFlags flags = 0) {
    vk.CmdBindPipeline(commands, kPoint, gpu.pipeline(kCompute, layout, flags));
  }

  // The probe must find its program, its descriptor and its push constants as they were before the copy.
  void expectKept() {
    upload.record(commands);
    vk.CmdDispatch(commands, 1, 1, 1);
    expectProbed();
  }

  void expectProbed(Ids ids = {pastAllocation()}) {
    finish(std::move(ids));
    EXPECT_EQ(out.bytes(0, 256), zeros(256));
    for (size_t i = 0; i < pushed.size(); ++i) EXPECT_EQ(out.word(64 + i), pushed[i]) << "word " << i;
  }

  void finish(Ids ids = {pastAllocation()}) {
    gpu.run(commands);
    gpu.expect(std::move(ids));
    EXPECT_TRUE(upload.arrived());
  }

  Gpu gpu;
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Upload upload{gpu};
  const Buffer out = gpu.buffer(512, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const VkDescriptorBufferInfo upperHalf{out.handle, 256, 256};
  std::array<uint32_t, 32> pushed{};
  VkDescriptorSetLayout setLayout = VK_NULL_HANDLE;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkCommandBuffer commands = gpu.begin();
};

}  // namespace test
