// Keeps a copy of the pools' allocations in device-visible memory, for gpu_checks/annotations.glsl. The lock of Pools
// covers it.
//
// It only ever appends to one block, so a batch in flight keeps the version that it was given. When the block is full,
// all is written to a new one. The device knows only the outermost pools: an inner pool's allocations are written in
// place of the bytes that it lies in.
#pragma once

#include "features/pools/pool.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

class PoolMirror {
 public:
  struct Version {
    std::shared_ptr<const BufferRange> block;
    VkDeviceAddress pools = 0;  // a gpu::PoolInfo for each
    uint32_t poolCount = 0;
  };

  PoolMirror(BlockPool& blocks, const PoolMap& outermost) : blocks_(blocks), pools_(outermost) {}

  // For bytes of a pool that have become usable, or have ceased to be.
  void noteChange(const Pool& pool, Extent addresses) {
    PoolPages& pages = *pool.outermost->pages;
    if (!pages.anyChanged) changedDirectoryBytes_ += pages.directory.size() * sizeof(uint32_t);
    pages.noteChange(addresses.low - pool.outermost->addresses.low, addresses.high - addresses.low);
    isStale_ = true;
  }
  // The same, where that also moves the end of the usable bytes before them, which each of their pages has.
  void noteMovedEnd(const Pool& pool, Extent addresses);
  // After an outermost pool has ended.
  void notePoolEnded();
  // For a batch with so many records. Empty if the host has to check them.
  Version versionFor(uint64_t records);

 private:
  // Throws Unavailable.
  Version upload();
  void stageChanges();
  void listUsable(const Pool& outermost, Extent page);
  // These three return the page's word for the directory. The last two are for allocations_.
  uint32_t stagePage(const Pool& pool, uint64_t page);
  uint32_t stageBits(int shift, int slotsLog2);
  uint32_t stageCells(int shift);
  uint32_t stage(const void* data, size_t bytes);

  BlockPool& blocks_;
  const PoolMap& pools_;
  Version current_;
  bool isStale_ = false;
  uint64_t changedDirectoryBytes_ = 0;
  uint64_t recordsSinceUpload_ = 0;
  std::shared_ptr<const BufferRange> block_;
  uint64_t used_ = 0;
  std::vector<std::byte> staged_;  // what will follow the used bytes; mapped memory may be slow to read
  std::vector<gpu::PoolCell> allocations_;
  std::vector<gpu::PoolCell> cells_;
  std::vector<uint64_t> bits_;
};

}  // namespace copyguard
