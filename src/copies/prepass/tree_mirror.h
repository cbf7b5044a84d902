// Keeps a copy of the address tree's nodes in device-visible memory. upload() runs under the timeline's event lock;
// nodes may die on any thread.
#pragma once

#include "vulkan/driver/block_pool.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

class TreeMirror {
 public:
  explicit TreeMirror(BlockPool& pool) : pool_(pool) {}

  // Copies the nodes that are not on the device yet, and returns the address of `node`. Throws Unavailable.
  VkDeviceAddress upload(const SegmentNode& node);

 private:
  BufferRange takeSlot();

  BlockPool& pool_;
  std::mutex mutex_;
  std::vector<std::shared_ptr<const BufferRange>> blocks_;
  std::vector<BufferRange> freeSlots_;
};

}  // namespace copyguard
