// The layout of a descriptor set. Immutable once made.
#pragma once

#include <vulkan/vulkan_core.h>

#include <memory>
#include <optional>
#include <vector>

namespace copyguard {

// Descriptors are numbered through all bindings, because an update that is too long for one goes on in the next.
struct SetLayout {
  struct Binding {
    bool operator==(const Binding&) const = default;

    uint32_t number;
    uint64_t first;
    uint32_t count;
    bool isInline;  // a uniform block, which has bytes and no descriptors
    std::optional<uint32_t> firstDynamicOffset;
  };

  explicit SetLayout(const VkDescriptorSetLayoutCreateInfo& info);
  bool operator==(const SetLayout&) const = default;

  // Null if there is none.
  const Binding* find(uint32_t number) const;

  std::vector<Binding> bindings;
  uint32_t dynamicOffsets = 0;
  bool isForDescriptorBuffers;
  bool mayChangeWhileBound = false;
};

// Those of a pipeline layout. Any may be null.
using SetLayouts = std::vector<std::shared_ptr<const SetLayout>>;

}  // namespace copyguard
