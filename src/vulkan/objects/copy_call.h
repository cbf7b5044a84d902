// Any of the four commands, as one description.
#pragma once

#include <vulkan/vulkan_core.h>

#include "base/rules/record_kind.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

struct CopyCall {
  const RecordKind& kind() const { return kindOf(command); }
  uint32_t recordSize() const { return kind().size; }

  // From the first record's first byte to the last record's last.
  uint64_t recordBytes() const {
    return count == 0 ? 0 : gpu::saturatingAdd(gpu::saturatingMultiply(count - 1, records.stride), recordSize());
  }

  Command command = Command::MemoryKhr;
  bool hasInfo = true;
  VkStructureType infoType{};
  const void* infoChain = nullptr;
  VkAddressCopyFlagsKHR sourceFlags = 0;
  VkAddressCopyFlagsKHR destinationFlags = 0;
  uint32_t count = 0;
  VkStridedDeviceAddressRangeKHR records{};  // the NV commands have no size
  VkImage image = VK_NULL_HANDLE;
  VkImageLayout layout = VK_IMAGE_LAYOUT_UNDEFINED;
  const VkImageSubresourceLayers* subresources = nullptr;  // valid only during the application's call
};

inline gpu::Subresource toGpu(const VkImageSubresourceLayers& layers) {
  return {layers.aspectMask, layers.mipLevel, layers.baseArrayLayer, layers.layerCount};
}

inline bool sameSubresource(const VkImageSubresourceLayers& a, const VkImageSubresourceLayers& b) {
  return a.aspectMask == b.aspectMask && a.mipLevel == b.mipLevel && a.baseArrayLayer == b.baseArrayLayer &&
         a.layerCount == b.layerCount;
}

inline VkImageSubresourceLayers toVulkan(const gpu::Subresource& layers) {
  return {layers.aspect, layers.mipLevel, layers.baseLayer, layers.layerCount};
}

// An image record, with what is known about the subresource that it writes.
struct Region {
  gpu::ImageRecord record;
  gpu::ImageTarget target;
};

}  // namespace copyguard
