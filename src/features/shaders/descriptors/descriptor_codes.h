// What the opaque bytes of a descriptor stand for, from the calls that have made them. Thread-safe.
#pragma once

#include <span>

#include "features/shaders/descriptors/descriptor_set.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

// As far as it lies in the buffer at its start.
Descriptor descriptorOfRange(const SegmentTree& tree, VkDeviceAddress address, uint64_t size,
                             VkFormat format = VK_FORMAT_UNDEFINED);

class DescriptorCodes {
 public:
  using Bytes = std::span<const std::byte>;

  explicit DescriptorCodes(const HandleMap<Image>& images) : images_(images) {}

  // For a buffer it has no `buffer`, and the address as its `offset`.
  void add(VkDescriptorType type, Bytes bytes, Descriptor descriptor);
  // Empty if no call has made these.
  std::optional<Descriptor> find(VkDescriptorType type, Bytes bytes, const SegmentTree& tree);

 private:
  // A program may make new ones without end, so those that are neither made nor used again are forgotten at last.
  struct Generations {
    void add(uint64_t key, Descriptor descriptor);

    std::unordered_map<uint64_t, Descriptor> recent;
    std::unordered_map<uint64_t, Descriptor> older;
  };

  // Those of images mostly live long, and must not be crowded out by those of a ring of uniforms.
  Generations& generationsOf(VkDescriptorType type) {
    return type <= VK_DESCRIPTOR_TYPE_STORAGE_IMAGE ? ofImages_ : ofBuffers_;
  }
  void forgetDestroyedImages();

  const HandleMap<Image>& images_;
  std::mutex mutex_;
  Generations ofImages_;
  Generations ofBuffers_;
  size_t imagesAtSweep_ = 0;
};

}  // namespace copyguard
