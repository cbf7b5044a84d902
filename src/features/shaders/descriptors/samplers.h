// What samplers do with a coordinate. Thread-safe.
#pragma once

#include <optional>
#include <vulkan/utility/vk_struct_helper.hpp>

#include "vulkan/objects/object.h"

namespace copyguard {

// Of one sampler, or of any among several.
struct Addressing {
  bool operator==(const Addressing&) const = default;

  void include(const Addressing& other) {
    modesOfU |= other.modesOfU;
    modesOfV |= other.modesOfV;
    isUnnormalized |= other.isUnnormalized;
    converts |= other.converts;
  }

  uint8_t modesOfU = 0;  // a bit for each VkSamplerAddressMode
  uint8_t modesOfV = 0;
  bool isUnnormalized = false;
  bool converts = false;  // from Y'CbCr
};

class Samplers {
 public:
  // For one that has no handle.
  Addressing add(const VkSamplerCreateInfo& info) {
    const auto bitOf = [](VkSamplerAddressMode mode) { return static_cast<uint8_t>(1U << (mode & 7)); };
    const Addressing own{bitOf(info.addressModeU), bitOf(info.addressModeV), info.unnormalizedCoordinates != VK_FALSE,
                         vku::FindStructInPNextChain<VkSamplerYcbcrConversionInfo>(info.pNext) != nullptr};
    const std::scoped_lock lock(mutex_);
    any_.include(own);
    return own;
  }

  void add(VkSampler handle, const VkSamplerCreateInfo& info) {
    known_.insert(handle, std::make_shared<Addressing>(add(info)));
  }
  void remove(VkSampler handle) { known_.take(handle); }

  std::optional<Addressing> find(VkSampler handle) const {
    const auto [addressing, ambiguous, count] = known_.entry(handle);
    return addressing && !ambiguous ? std::optional(*addressing) : std::nullopt;
  }

  // Of all that the device has had.
  Addressing any() const {
    const std::scoped_lock lock(mutex_);
    return any_;
  }

 private:
  CountedHandleMap<const Addressing> known_;
  mutable std::mutex mutex_;
  Addressing any_;
};

}  // namespace copyguard
