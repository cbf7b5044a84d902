// Reads the application's memory by its device address, if the host can. Memory that the application has not mapped is
// mapped here, until it wants to. Thread-safe.
#pragma once

#include <span>

#include "vulkan/driver/driver.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

class MemoryReader {
 public:
  explicit MemoryReader(const Driver& driver) : driver_(driver) {}

  // Before the application maps or unmaps it. One of the next two has to follow.
  void standBack(const Memory& memory);
  void noteMapped(const Memory& memory, uint64_t offset, uint64_t size, const void* data);
  // Also for when it is freed.
  void noteUnmapped(const Memory& memory);

  // Returns how much of `out` it has filled, which stops at the end of the buffer.
  size_t read(const SegmentTree& tree, VkDeviceAddress address, std::span<std::byte> out);

 private:
  struct HostMapping {
    bool isOurs = false;
    const std::byte* data = nullptr;
    Extent offsets;
  };

  HostMapping map(const Memory& memory) const;

  const Driver& driver_;
  std::mutex mutex_;
  std::unordered_map<const Memory*, HostMapping> mappings_;
};

}  // namespace copyguard
