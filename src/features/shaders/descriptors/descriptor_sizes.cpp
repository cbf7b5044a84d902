#include "features/shaders/descriptors/descriptor_sizes.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

template <typename Properties>
const Properties& DescriptorSizes::read(Properties& properties, std::once_flag& once) const {
  std::call_once(once, [&] {
    properties = vku::InitStructHelper();
    VkPhysicalDeviceProperties2 all = vku::InitStructHelper(&properties);
    driver_.instanceVk->GetPhysicalDeviceProperties2(driver_.physicalDevice, &all);
  });
  return properties;
}

uint32_t DescriptorSizes::inBuffer(VkDescriptorType type) const {
  const VkPhysicalDeviceDescriptorBufferPropertiesEXT& of = read(ofBuffers_, hasReadBuffers_);
  const auto either = [](bool isFirst, size_t first, size_t second) {
    return static_cast<uint32_t>(isFirst ? first : second);
  };
  const bool isRobust = driver_.traits.robustBuffers;
  switch (type) {
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
      return either(of.combinedImageSamplerDescriptorSingleArray, of.combinedImageSamplerDescriptorSize,
                    of.sampledImageDescriptorSize);
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
      return static_cast<uint32_t>(of.sampledImageDescriptorSize);
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
      return static_cast<uint32_t>(of.storageImageDescriptorSize);
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
      return either(isRobust, of.robustUniformTexelBufferDescriptorSize, of.uniformTexelBufferDescriptorSize);
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
      return either(isRobust, of.robustStorageTexelBufferDescriptorSize, of.storageTexelBufferDescriptorSize);
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
      return either(isRobust, of.robustUniformBufferDescriptorSize, of.uniformBufferDescriptorSize);
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
      return either(isRobust, of.robustStorageBufferDescriptorSize, of.storageBufferDescriptorSize);
    case VK_DESCRIPTOR_TYPE_SAMPLER:
      return static_cast<uint32_t>(of.samplerDescriptorSize);
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
      return static_cast<uint32_t>(of.inputAttachmentDescriptorSize);
    default:
      return static_cast<uint32_t>(of.accelerationStructureDescriptorSize);
  }
}

uint32_t DescriptorSizes::inHeap(VkDescriptorType type) const {
  const auto exact = driver_.instanceVk->GetPhysicalDeviceDescriptorSizeEXT;
  if (exact) return static_cast<uint32_t>(exact(driver_.physicalDevice, type));
  return strideInHeap(type < VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER);
}

uint32_t DescriptorSizes::strideInHeap(bool ofImages) const {
  const VkPhysicalDeviceDescriptorHeapPropertiesEXT& of = read(ofHeaps_, hasReadHeaps_);
  return static_cast<uint32_t>(ofImages ? of.imageDescriptorSize : of.bufferDescriptorSize);
}

}  // namespace copyguard
