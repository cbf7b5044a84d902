// The table and the rings in which one queue's instrumented shaders leave what they have done. They last as long as the
// device, so no shader can outlive them. Used under the timeline's event lock.
#pragma once

#include "features/shaders/directory.h"
#include "timeline/checkpoint.h"
#include "vulkan/driver/own_commands.h"
#include "vulkan/driver/pipelines.h"
#include "vulkan/driver/reuse_list.h"

namespace copyguard {

class QueueObserver {
 public:
  // A command buffer of ours that ends a batch. It empties the table into the ring.
  class Flush {
   public:
    Flush(const QueueObserver& queue, uint32_t family);

    VkCommandBuffer handle() const { return handle_; }
    Checkpoint checkpoint() const { return Checkpoint(*status_, offsetof(Status, finished)); }
    bool isFinished() const { return checkpoint().isReached(); }

   private:
    friend class QueueObserver;
    struct Status {
      uint32_t finished;
      uint32_t touchesEnd;
      uint32_t storesEnd;
    };

    Status& status() const { return *reinterpret_cast<Status*>(status_->mapped); }

    std::shared_ptr<const BufferRange> status_;
    OwnCommands commands_;
    VkCommandBuffer handle_;
  };

  // These two throw Unavailable.
  QueueObserver(const Driver& driver, Pipelines& pipelines, BlockPool& pool, Directory& directory, uint32_t number);
  std::shared_ptr<Flush> takeFlush(uint32_t family);

  // By which a DispatchInfo names it.
  uint32_t number() const { return number_; }

  // These two read on in a ring, and are for the oldest batch that has not been read to its end. They return false if
  // the device has overwritten any of it, and then what they gave is not to be trusted.
  bool readTouches(const Flush& finished, const std::function<void(const gpu::Touch&)>& visit);
  // If the batch has not finished, its first `dispatches` have to have.
  bool readStores(const Flush& flush, uint32_t dispatches,
                  const std::function<void(std::span<const gpu::Store>)>& visit);

  // These two are for when no batch is in flight. The first goes back to the start of the rings, which is in the cache.
  void rewind();
  void clear();

 private:
  uint32_t counter(uint32_t index) const;

  const Driver& driver_;
  Pipelines& pipelines_;
  BlockPool& pool_;
  const uint32_t number_;
  const BufferRange entry_;  // in the directory
  const std::shared_ptr<const BufferRange> table_;
  const std::shared_ptr<const BufferRange> rings_;
  ReuseList<Flush> flushs_;
  uint32_t nextTouch_ = 0;
  uint32_t nextStore_ = 0;
};

}  // namespace copyguard
