// Where one queue's instrumented shaders note what they touch, and the ring through which the host gets that. A batch
// keeps its table alive. Used under the timeline's event lock, but for recordFlush().
#pragma once

#include "features/shaders/spirv/observation_layout.h"
#include "timeline/checkpoint.h"
#include "vulkan/driver/own_commands.h"
#include "vulkan/driver/pipelines.h"
#include "vulkan/driver/reuse_list.h"

namespace copyguard {

// Empties the table of this gpu::DispatchInfo into its ring. Throws Unavailable, before it has recorded anything.
void recordFlush(const Driver& driver, Pipelines& pipelines, const ComputeState& state, VkCommandBuffer commands,
                 VkDeviceAddress info);

class TouchTable {
 public:
  // Commands of ours that end a batch.
  class End {
   public:
    End(const TouchTable& table, bool flushes);

    VkCommandBuffer handle() const { return handle_; }
    Checkpoint checkpoint() const { return Checkpoint(*status_, offsetof(Status, finished)); }

   private:
    friend class TouchTable;
    struct Status {
      gpu::DispatchInfo info;
      uint32_t touchesEnd;  // these two as in the table
      uint32_t ringWasFull;
      uint32_t finished;
    };

    Status& status() const { return *reinterpret_cast<Status*>(status_->mapped); }

    std::shared_ptr<const BufferRange> status_;
    OwnCommands commands_;
    VkCommandBuffer handle_;
  };

  // `slots` is a power of two. These two throw Unavailable.
  TouchTable(const Driver& driver, Pipelines& pipelines, BlockPool& pool, uint32_t family, uint32_t slots);
  std::shared_ptr<End> takeEnd(bool flushes);

  uint32_t slots() const { return slots_; }
  // Has to run before the first use.
  VkCommandBuffer clearing() const { return clearing_; }
  // Its own fields of it.
  gpu::DispatchInfo info() const;

  // For each batch that has finished, in order. Returns false if the ring had no room for some.
  bool readTouches(const End& finished, const std::function<void(const gpu::Touch&)>& visit);

 private:
  const Driver& driver_;
  Pipelines& pipelines_;
  BlockPool& pool_;
  const uint32_t family_;
  const uint32_t slots_;
  const std::shared_ptr<const BufferRange> ring_;
  const std::shared_ptr<const BufferRange> table_;
  OwnCommands commands_;
  VkCommandBuffer clearing_;
  std::array<ReuseList<End>, 2> ends_;  // by whether they flush
  uint32_t nextTouch_ = 0;
};

}  // namespace copyguard
