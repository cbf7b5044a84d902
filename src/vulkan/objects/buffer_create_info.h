// Reads a VkBufferCreateInfo together with its pNext chain.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

inline VkBufferUsageFlags2 usageOf(const VkBufferCreateInfo& info) {
  const auto* wide = vku::FindStructInPNextChain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  return wide ? wide->usage : info.usage;
}

inline bool replaysAddress(const VkBufferCreateInfo& info) {
  return info.flags & (VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT |
                       VK_BUFFER_CREATE_DESCRIPTOR_BUFFER_CAPTURE_REPLAY_BIT_EXT);
}

inline VkExternalMemoryHandleTypeFlags externalTypesOf(const VkBufferCreateInfo& info) {
  const auto* external = vku::FindStructInPNextChain<VkExternalMemoryBufferCreateInfo>(info.pNext);
  return external ? external->handleTypes : 0;
}

}  // namespace copyguard
