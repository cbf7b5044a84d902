// The sizes of descriptors in a descriptor buffer or heap. Each kind may be asked for only if its extension is enabled.
// Thread-safe.
#pragma once

#include <mutex>

#include "vulkan/driver/driver.h"

namespace copyguard {

class DescriptorSizes {
 public:
  explicit DescriptorSizes(const Driver& driver) : driver_(driver) {}

  // Where the images and the samplers of an array lie apart, a combined one has the size of its image.
  uint32_t inBuffer(VkDescriptorType type) const;
  uint32_t inHeap(VkDescriptorType type) const;
  // Of the largest such descriptor, which is what a shader steps by.
  uint32_t strideInHeap(bool ofImages) const;

 private:
  template <typename Properties>
  const Properties& read(Properties& properties, std::once_flag& once) const;

  const Driver& driver_;
  mutable VkPhysicalDeviceDescriptorBufferPropertiesEXT ofBuffers_{};
  mutable VkPhysicalDeviceDescriptorHeapPropertiesEXT ofHeaps_{};
  mutable std::once_flag hasReadBuffers_;
  mutable std::once_flag hasReadHeaps_;
};

}  // namespace copyguard
