// The memory that an indirect copy could touch, by the usage of the buffers that have been bound to it. A shader needs
// no code for its accesses to any other. Thread-safe.
#pragma once

#include "base/ranges/range_set.h"
#include "features/shaders/spirv/instrument.h"
#include "vulkan/objects/buffer.h"

namespace copyguard {

class ReachOfCopies {
 public:
  // For one that has an address.
  void add(const Buffer& buffer);
  void remove(const Memory& memory);

  spirv::Reach of(const Buffer& buffer) const;
  uint64_t largestBuffer() const { return largestBuffer_; }

 private:
  struct Offsets {
    RangeSet copies;
    RangeSet records;
  };

  mutable std::shared_mutex mutex_;
  std::unordered_map<const Memory*, Offsets> inMemory_;
  spirv::Reach ofSparse_ = spirv::Reach::None;  // whose pages may come from any memory
  std::atomic<uint64_t> largestBuffer_ = 0;
};

}  // namespace copyguard
