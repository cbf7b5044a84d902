// Keeps a copy of the pools' allocations in device-visible memory, for gpu_checks/annotations.glsl. The lock of Pools
// covers it.
//
// It only ever appends to one block, so a batch in flight keeps the version that it was given. When the block is full,
// all is written to a new one.
#pragma once

#include "features/pools/pool.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

class PoolMirror {
 public:
  struct Version {
    std::shared_ptr<const BufferRange> block;
    VkDeviceAddress pools = 0;  // a gpu::PoolInfo for each
  };

  explicit PoolMirror(BlockPool& blocks) : blocks_(blocks) {}

  // Throws Unavailable.
  Version upload(const PoolList& pools);
  void release() { block_.reset(); }

 private:
  void stageChanges(const PoolList& pools);
  // These three return the page's word for the directory. The last two are for allocations_.
  uint32_t stagePage(const Pool& pool, uint64_t page);
  uint32_t stageBits(int shift, int slotsLog2);
  uint32_t stageCells(int shift);
  uint32_t stage(const void* data, size_t bytes);

  BlockPool& blocks_;
  std::shared_ptr<const BufferRange> block_;
  uint64_t used_ = 0;
  std::vector<std::byte> staged_;  // what will follow the used bytes; mapped memory may be slow to read
  std::vector<gpu::PoolCell> allocations_;
  std::vector<gpu::PoolCell> cells_;
  std::vector<uint64_t> bits_;
};

}  // namespace copyguard
