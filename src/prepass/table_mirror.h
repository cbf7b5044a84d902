// Keeps a copy of the address table's nodes in device-visible memory. upload() runs under the submission lock; nodes
// may die on any thread.
#pragma once

#include "prepass/block_pool.h"
#include "state/segment_tree.h"

namespace copyguard {

class TableMirror {
 public:
  explicit TableMirror(BlockPool& pool) : pool_(pool) {}

  // Copies the nodes that are not on the device yet, and returns the address of `node`. Throws Unavailable.
  VkDeviceAddress upload(const SegmentNode& node);

 private:
  Slice takeSlot();

  BlockPool& pool_;
  std::mutex mutex_;
  std::vector<std::shared_ptr<const Slice>> blocks_;
  std::vector<Slice> freeSlots_;
};

}  // namespace copyguard
