// Submitted work. It is read and written under the timeline's event lock.
#pragma once

#include <deque>
#include <ranges>

#include "report/origin.h"
#include "timeline/checkpoint.h"
#include "timeline/injector.h"
#include "timeline/recording.h"
#include "vulkan/objects/buffer.h"
#include "vulkan/objects/scope.h"
#include "vulkan/objects/semaphore.h"

namespace copyguard {

struct SemaphorePoint {
  std::shared_ptr<Semaphore> semaphore;
  uint64_t value = 0;
  Stages stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

struct SparseBind {
  std::shared_ptr<Buffer> buffer;
  uint64_t offset;
  BoundPages pages;
};

struct SubmittedCommands {
  // That of this execution. Null if the command has none, or if other executions may use it at the same time.
  const Exchange* exchangeOf(CommandId id) const {
    if (wrapper) return findCommand(wrapper->exchanges, id - first);
    return recording->needsWrapper ? nullptr : findCommand(std::as_const(recording->exchanges), id - first);
  }
  // Calls `visit` with the id and the data of each command of this type.
  template <typename Command>
  void forEach(auto visit) const {
    const std::type_info* other = nullptr;  // a failed cast compares names, which is slow
    for (CommandId index = 0; recording && index < recording->commands.size(); ++index) {
      const std::any& each = recording->commands[index];
      if (&each.type() == other) continue;
      const auto* command = std::any_cast<Command>(&each);
      if (command) visit(first + index, *command);
      if (!command) other = &each.type();
    }
  }

  std::shared_ptr<Recording> recording;  // null if the command buffer is unknown or left out
  std::shared_ptr<ExecutionWrapper> wrapper;
  CommandId first = 0;
  Labels labelsBefore;
  bool startsSuspended = false;  // inside a render pass of an earlier command buffer
};

// Shows how far the device has come with a command.
struct CommandCheckpoints {
  CommandId id;
  Checkpoint finished;
  Checkpoint started;
  bool isWrapped = false;  // so `started` shows only once the whole command buffer has run
};

struct HostSignal;
struct Queue;

struct Batch : std::enable_shared_from_this<Batch> {
  // The checkpoints of all commands before this one have been reached.
  CommandId reachedUpTo() const { return reached < checkpoints.size() ? checkpoints[reached].id : kEndOfBatch; }
  bool isOnTimeline() const { return id.serial != 0; }  // or has been
  bool isWaiting() const { return readyOrder == UINT64_MAX; }

  // From the application's call.
  std::vector<SemaphorePoint> waits;
  std::vector<SemaphorePoint> signals;
  std::vector<SubmittedCommands> commands;
  std::vector<SparseBind> binds;
  std::vector<std::shared_ptr<HostSyncPoint>> syncPoints;
  bool startsUnseen = false;  // it waits for something besides its semaphores
  bool followsHost = true;    // false if an earlier batch of the same call leaves the host no moment between them

  // From the timeline.
  Queue* queue = nullptr;
  BatchId id;
  CommandId commandCount = 0;
  std::vector<std::string> queueLabels;
  uint64_t readyOrder = UINT64_MAX;                      // counts the batches of all queues as they become ready
  std::vector<std::shared_ptr<HostSignal>> hostSignals;  // in order, once it is ready
  size_t reached = 0;                                    // of its checkpoints
  bool isFinished = false;  // it and the earlier batches of its queue have no checkpoint left

  // From subscribers.
  std::vector<CommandCheckpoints> checkpoints;  // in order
  Injector injector;
  int keepers = 0;  // who want it to stay on the timeline after it has finished
  mutable Slots<Batch> slots;
};

struct Queue {
  Queue(VkQueue queue, size_t index)
      : object(std::make_shared<Object>(VK_OBJECT_TYPE_QUEUE, handleValue(queue))), last{index, 0} {}

  auto unfinished() const {
    return std::ranges::subrange(std::ranges::partition_point(batches, &Batch::isFinished), batches.end());
  }
  auto waiting() const {
    return std::ranges::subrange(std::ranges::partition_point(batches, std::not_fn(&Batch::isWaiting)), batches.end());
  }

  const std::shared_ptr<Object> object;
  std::mutex submitting;  // where the application does not keep its submissions apart
  BatchId last;
  Progress progress;  // what has run once all its ready batches are done
  Labels ownLabels;
  Labels commandLabels;  // left open by earlier command buffers
  // The one list of batches: those that are waiting, unfinished or kept, in the order of their submission.
  std::deque<std::shared_ptr<Batch>> batches;
  mutable Slots<Queue> slots;
};

}  // namespace copyguard
