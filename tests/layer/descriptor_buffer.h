// A descriptor buffer with room for some sets of one layout.
#pragma once

#include "layer/drawing.h"

namespace test {

inline app::Options withDescriptorBuffers(app::Options options = {}) {
  return alsoWith<VkPhysicalDeviceDescriptorBufferFeaturesEXT>(std::move(options),
                                                               VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME);
}

class DescriptorBuffer {
 public:
  static constexpr VkBufferUsageFlags kUsage = VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT |
                                               VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT | app::kCopyUsage;
  static constexpr uint64_t kSetBytes = 4096;

  DescriptorBuffer(Gpu& gpu, VkDescriptorSetLayout layout)
      : buffer(gpu.buffer(4 * kSetBytes, kUsage)), gpu_(gpu), layout_(layout) {
    VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&sizes);
    gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
  }

  // With no stride, the elements follow each other.
  void write(uint32_t set, uint32_t binding, uint32_t element, VkDeviceAddress address, uint64_t size,
             size_t stride = 0) const {
    const VkDescriptorAddressInfoEXT range{VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, nullptr, address, size};
    const size_t bytes = sizes.robustStorageBufferDescriptorSize;
    get(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, {.pStorageBuffer = &range}, bytes,
        placeOf(set, binding) + element * std::max(stride, bytes));
  }

  void write(uint32_t set, uint32_t binding, uint32_t element, const VkDescriptorImageInfo& image) const {
    const size_t bytes = sizes.combinedImageSamplerDescriptorSize;
    get(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, {.pCombinedImageSampler = &image}, bytes,
        placeOf(set, binding) + element * bytes);
  }

  // From this buffer, or from a copy of it. That is bound with the set for compute, which has to come first.
  void bind(VkCommandBuffer commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t set,
            VkDeviceAddress copy = 0) const {
    const VkDescriptorBufferBindingInfoEXT info{VK_STRUCTURE_TYPE_DESCRIPTOR_BUFFER_BINDING_INFO_EXT, nullptr,
                                                copy != 0 ? copy : buffer.address,
                                                kUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    if (point == VK_PIPELINE_BIND_POINT_COMPUTE) gpu_.vk.CmdBindDescriptorBuffersEXT(commands, 1, &info);
    gpu_.vk.CmdSetDescriptorBufferOffsetsEXT(commands, point, layout, 0, 1, pointerTo(0U), pointerTo(set * kSetBytes));
  }

  const Buffer buffer;
  VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = vku::InitStructHelper();

 private:
  uint64_t placeOf(uint32_t set, uint32_t binding) const {
    VkDeviceSize offset = 0;
    gpu_.vk.GetDescriptorSetLayoutBindingOffsetEXT(gpu_.device, layout_, binding, &offset);
    return set * kSetBytes + offset;
  }

  void get(VkDescriptorType type, VkDescriptorDataEXT data, size_t bytes, uint64_t place) const {
    const VkDescriptorGetInfoEXT info{VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT, nullptr, type, data};
    gpu_.vk.GetDescriptorEXT(gpu_.device, &info, bytes, buffer.data + place);
  }

  Gpu& gpu_;
  VkDescriptorSetLayout layout_;
};

}  // namespace test
