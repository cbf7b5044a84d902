// Where the descriptors of one of a command's resources lie, in a descriptor buffer or heap.
#pragma once

#include "features/shaders/descriptors/bound_sets.h"
#include "features/shaders/spirv/resources.h"
#include "vulkan/objects/compute_state.h"

namespace copyguard {

struct ArrayInMemory {
  enum class Kind : uint8_t {
    InSet,  // and so not in memory
    Descriptors,
    Buffer,   // which starts at `start`, with no descriptor
    Nothing,  // that a copy could touch
    Unknown
  };

  auto operator<=>(const ArrayInMemory&) const = default;

  Kind kind = Kind::InSet;
  VkDeviceAddress start = 0;
  // If this is not 0, a buffer's address lies there; or an index, of which each unit moves the descriptors on.
  VkDeviceAddress indirect = 0;
  uint32_t indexStride = 0;
  uint32_t indexMask = UINT32_MAX;
  bool hasIndexForEach = false;
  VkDescriptorType type{};
  uint32_t size = 0;
  uint32_t stride = 0;
  uint32_t count = 1;
};

ArrayInMemory arrayInBuffer(const BoundSets& sets, const spirv::Resource& resource, const DescriptorSizes& sizes);

// Null if none applies.
const VkDescriptorSetAndBindingMappingEXT* mappingOf(const spirv::Resource& resource,
                                                     std::span<const VkDescriptorSetAndBindingMappingEXT> mappings);
// `heap` is 0 if it is not known.
ArrayInMemory arrayInHeap(VkDeviceAddress heap, const ComputeState& state, const spirv::Resource& resource,
                          const VkDescriptorSetAndBindingMappingEXT* mapping, const DescriptorSizes& sizes);

// Calls `visit` with each of these elements whose descriptor is known. Returns false if the host cannot read the first.
bool readArray(Descriptors& descriptors, const SegmentTree& tree, const ArrayInMemory& array, Extent elements,
               const std::function<void(uint32_t, const Descriptor&)>& visit);

}  // namespace copyguard
