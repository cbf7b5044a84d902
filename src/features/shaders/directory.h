// The one block of memory whose address is built into instrumented shaders; spirv/shaders/observation_layout.glsl has
// its layout. Through it they need no descriptor and no push constant. Thread-safe.
#pragma once

#include "features/shaders/spirv/observation_layout.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

class Directory {
 public:
  explicit Directory(BlockPool& pool) : pool_(pool) {}

  // Allocated on first use. Throws Unavailable, as does the next.
  const BufferRange& memory();
  // The number goes back with its last reference.
  std::shared_ptr<const uint32_t> takeInfoSlot();

  BufferRange infoSlot(uint32_t number) {
    return memory().part(gpu::kInfoSlotsOffset + number * sizeof(gpu::DispatchInfo), sizeof(gpu::DispatchInfo));
  }

 private:
  BlockPool& pool_;
  std::mutex mutex_;
  std::shared_ptr<const BufferRange> memory_;
  std::vector<uint32_t> freeInfoSlots_;
};

}  // namespace copyguard
