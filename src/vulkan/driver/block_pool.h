// The layer's own device memory. BlockPool is thread-safe; an Arena belongs to one command buffer.
#pragma once

#include <array>
#include <deque>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "vulkan/driver/driver.h"

VK_DEFINE_HANDLE(VmaAllocator)
VK_DEFINE_HANDLE(VmaAllocation)

namespace copyguard {

// Both mapped kinds are coherent. Every device has such memory for buffers, and a flush or invalidate could not be
// timed against a device that is still using the neighbouring bytes. Upload memory is the device's own where that can
// be mapped, and the host should only write it.
enum class MemoryKind : uint8_t { Device, Readback, Upload };

constexpr uint64_t roundUp(uint64_t value, uint64_t unit) { return (value + unit - 1) / unit * unit; }

struct BufferRange {
  BufferRange part(uint64_t start, uint64_t bytes) const {
    return {buffer, offset + start, bytes, address + start, mapped ? mapped + start : nullptr};
  }
  explicit operator bool() const { return buffer != VK_NULL_HANDLE; }

  VkBuffer buffer = VK_NULL_HANDLE;
  uint64_t offset = 0;
  uint64_t size = 0;
  VkDeviceAddress address = 0;
  std::byte* mapped = nullptr;
};

class BlockPool {
 public:
  BlockPool(const Driver& driver, uint32_t limitMb);
  ~BlockPool();
  BlockPool(const BlockPool&) = delete;
  BlockPool& operator=(const BlockPool&) = delete;

  // A whole buffer of at least `size` bytes, which comes back for reuse with its last reference. Throws Unavailable.
  std::shared_ptr<const BufferRange> acquire(MemoryKind kind, uint64_t size);

 private:
  struct Block {
    BufferRange slice;
    MemoryKind kind;
    VmaAllocation allocation;
  };

  Block obtain(MemoryKind kind, uint64_t size);
  void createAllocator();
  Block create(MemoryKind kind, uint64_t size);
  void recycle(const Block& block) noexcept;
  void destroy(const Block& block);
  void destroyOldestIdle();

  const Driver& driver_;
  const uint64_t limit_;
  std::mutex mutex_;
  VmaAllocator allocator_ = VK_NULL_HANDLE;  // made on first use, so that a device that never copies pays nothing
  std::deque<Block> idle_;                   // oldest first
  uint64_t idleBytes_ = 0;
  uint64_t totalBytes_ = 0;
  uint64_t largestBlock_ = 0;
};

// One call may need both at once.
enum class Workspace : uint8_t { Emulation, Verification };

class Arena {
 public:
  explicit Arena(BlockPool& pool) : pool_(pool) {}

  bool isEmpty() const { return blocks_.empty() && objects_.empty(); }
  // Memory that no other call shares.
  BufferRange take(MemoryKind kind, uint64_t size);
  BufferRange readback(uint64_t size) { return take(MemoryKind::Readback, size); }
  // Device memory that no call has been given since the last rewind.
  BufferRange scratch(uint64_t size);
  // For when barriers keep the pre-passes of later calls apart from those of earlier ones.
  void rewindScratch() { scratch_.used = 0; }
  // The start of a device buffer that later calls get again, so its use has to lie between full barriers.
  BufferRange workspace(Workspace which, uint64_t size);
  // For an object that the recorded commands use.
  void keep(std::shared_ptr<const void> object) { objects_.push_back(std::move(object)); }

 private:
  struct OpenBlock {
    bool hasRoomFor(uint64_t size) const { return used + size <= range.size; }
    BufferRange take(uint64_t size) { return range.part(std::exchange(used, used + size), size); }

    BufferRange range;
    uint64_t used = 0;
  };

  BufferRange acquire(MemoryKind kind, uint64_t size);

  BlockPool& pool_;
  std::vector<std::shared_ptr<const BufferRange>> blocks_;
  std::vector<std::shared_ptr<const void>> objects_;
  OpenBlock scratch_;
  std::array<BufferRange, 2> workspaces_;
  std::array<OpenBlock, 3> byKind_;
};

}  // namespace copyguard
