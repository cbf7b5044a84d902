// Command buffers of ours with one SnapshotSlot each. One goes in front of a batch whose dispatches have no slots of
// their own, as those have none that were recorded before the device's first indirect copy. The submission lock covers
// it.
#pragma once

#include "features/races/snapshot_slot.h"
#include "timeline/batch.h"
#include "vulkan/driver/own_commands.h"
#include "vulkan/driver/reuse_list.h"

namespace copyguard {

class FrontSnapshots {
 public:
  FrontSnapshots(const Driver& driver, Pipelines& pipelines, BlockPool& pool)
      : driver_(driver), pipelines_(pipelines), pool_(pool) {}

  // After the batch has been planned. Does nothing if it needs none, or can take none. Throws Unavailable.
  void putInFront(Batch& batch);

 private:
  struct Front {
    Front(const Driver& driver, Pipelines& pipelines, BlockPool& pool, uint32_t family);

    Arena arena;
    OwnCommands commands;
    std::unique_ptr<SnapshotSlot> slot;
    VkCommandBuffer handle;
  };

  const Driver& driver_;
  Pipelines& pipelines_;
  BlockPool& pool_;
  std::map<const Queue*, ReuseList<Front>> fronts_;
};

}  // namespace copyguard
