// The layout of a descriptor set. Immutable once made.
#pragma once

#include <vulkan/vulkan_core.h>

#include <memory>
#include <optional>
#include <vector>

#include "features/shaders/descriptors/descriptor_sizes.h"
#include "features/shaders/descriptors/samplers.h"

namespace copyguard {

// Descriptors are numbered through all bindings, because an update that is too long for one goes on in the next.
struct SetLayout {
  struct Binding {
    bool operator==(const Binding&) const = default;

    uint32_t number;
    uint64_t first;
    uint32_t count;  // 0 for an inline uniform block, which has bytes and no descriptors
    VkDescriptorType type;
    std::optional<uint32_t> firstDynamicOffset{};
    std::optional<Addressing> immutableSamplers{};
    uint64_t offsetInBuffer = 0;  // these two are for descriptor buffers
    uint32_t strideInBuffer = 0;
  };

  SetLayout(const VkDescriptorSetLayoutCreateInfo& info, const Samplers& samplers);
  void placeInBuffer(const VkDescriptorSetLayoutCreateInfo& info, VkDescriptorSetLayout handle, const Driver& driver,
                     const DescriptorSizes& sizes);
  bool operator==(const SetLayout&) const = default;

  // Null if there is none.
  const Binding* find(uint32_t number) const;

  std::vector<Binding> bindings;
  uint32_t dynamicOffsets = 0;
  bool mayChangeWhileBound = false;
};

// Those of a pipeline layout. Any may be null.
using SetLayouts = std::vector<std::shared_ptr<const SetLayout>>;

}  // namespace copyguard
