// What check_host keeps for memory that the host can write. It lies in a slot of the Memory from its allocation on.
#pragma once

#include "base/ranges/range_set.h"
#include "features/host/flushed_bytes.h"
#include "vulkan/objects/buffer.h"

namespace copyguard {

// Counts the starts and the ends of a device's work.
using WorkTime = uint64_t;

struct MappedMemory {
  explicit MappedMemory(VkMemoryPropertyFlags flags)
      : isCoherent((flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0),
        isCached((flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) != 0) {}

  // Null unless all of it is mapped.
  std::byte* at(uint64_t offset, uint64_t size) const {
    return start && offsets.holds({offset, offset + size}) ? start + (offset - offsets.low) : nullptr;
  }

  // These two take the lock.
  bool isDevices(const Extent& some) {
    const std::scoped_lock lock(mutex);
    return deviceOffsets.meets(some.low, some.high);
  }
  void giveToDevice(const Extent& some) {
    const std::scoped_lock lock(mutex);
    deviceOffsets.add(some.low, some.high);
  }

  const bool isCoherent;
  const bool isCached;

  std::mutex mutex;  // is held while the memory is read
  std::byte* start = nullptr;
  Extent offsets;
  bool staysMapped = false;             // we have mapped all of it, and keep it so until it is freed
  std::optional<FlushedBytes> flushed;  // if so, and it is not coherent
  WorkTime mappedAt = 0;
  RangeSet flushedOffsets;
  // Where shaders have been seen to write. In non-coherent memory the host's cache may show a write of the device's at
  // any later time, so there it has all of those, and what the application has invalidated.
  RangeSet deviceOffsets;
};

// Null if the host cannot write it.
inline MappedMemory* mappedMemoryOf(const Memory* memory) {
  return memory ? memory->slots.find<MappedMemory>() : nullptr;
}

inline uint64_t offsetInMemory(const Buffer& buffer, uint64_t address) {
  return buffer.memoryOffset + (address - buffer.address);
}

}  // namespace copyguard
