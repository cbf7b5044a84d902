// The images, and the buffers with no device address, that are bound to one VkDeviceMemory. The address tree lacks
// them, but an overrun can land in one. They may alias each other, so this is no RangeSet. Thread-safe.
#pragma once

#include <map>
#include <optional>

#include "vulkan/objects/extent.h"
#include "vulkan/objects/object.h"

namespace copyguard {

class Occupants {
 public:
  struct Occupant {
    Extent offsets;
    std::shared_ptr<const Object> object;
  };

  void add(uint64_t offset, uint64_t size, const std::shared_ptr<const Object>& object) {
    const std::scoped_lock lock(mutex_);
    bound_[{offset, object.get()}] = {size, object};
  }

  void remove(uint64_t offset, const Object& object) {
    const std::scoped_lock lock(mutex_);
    bound_.erase({offset, &object});
  }

  // The first that starts within these offsets.
  std::optional<Occupant> firstIn(Extent offsets) const {
    const std::scoped_lock lock(mutex_);
    const auto first = bound_.lower_bound({offsets.low, nullptr});
    if (first == bound_.end() || first->first.first >= offsets.high) return std::nullopt;
    return Occupant{{first->first.first, first->first.first + first->second.size}, first->second.object.lock()};
  }

 private:
  struct Binding {
    uint64_t size = 0;
    std::weak_ptr<const Object> object;  // which holds the memory
  };

  mutable std::mutex mutex_;
  std::map<std::pair<uint64_t, const Object*>, Binding> bound_;
};

}  // namespace copyguard
