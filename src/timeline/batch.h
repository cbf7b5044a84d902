// Submitted work, as far as the checks care. All of it belongs to the submission lock once submitted.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>

#include "copies/checks/finding.h"
#include "copies/checks/origin.h"
#include "copies/prepass/execution_wrapper.h"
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
  std::shared_ptr<Recording> recording;       // null if the command buffer is unknown
  std::shared_ptr<ExecutionWrapper> wrapper;  // to be submitted around it, or null
  Labels labelsBefore;
  bool leavesSuspended = false;  // so nothing can be put between it and the next
  bool leftOut = false;          // the driver must not get it
};

template <typename Event, typename Visit>
void forEachEvent(const SubmittedCommands& commands, Visit visit) {
  if (!commands.recording) return;
  for (const auto& event : commands.recording->events) {
    if (const auto* wanted = std::get_if<Event>(&event)) visit(*wanted);
  }
}

struct Execution {
  const SubmittedCommands* commands;
  const CallOccurrence* occurrence;
  BufferRange results;
  RecordSource::Hold hold;
  size_t doneFlagOwner = 0;         // the execution whose done flag shows that this one has finished
  bool reportedAfterCrash = false;  // its results were taken before it had finished
  bool saidCrashed = false;
};

// An address tree that the batch's executions were pointed to. Execution i has the id firstExecutionId + i.
struct AddressSnapshot {
  uint64_t firstExecutionId;
  SegmentTree tree;
  std::string failure;  // why the device did not get the tree
};

struct Queue;
struct BatchShaders;  // see shaders/batch_shaders.h
struct PastBatch;     // see races/past.h
struct PoolSnapshot;  // see annotations/pools.h
struct SnapshotSlot;  // see races/snapshot_slot.h

struct Batch {
  // Null if the id is not one that execution `index` was given.
  const AddressSnapshot* snapshotOf(size_t index, uint64_t executionId) const {
    const auto snapshot = std::ranges::find(addressSnapshots, executionId - index, &AddressSnapshot::firstExecutionId);
    return snapshot == addressSnapshots.end() ? nullptr : &*snapshot;
  }

  Queue* queue = nullptr;
  BatchId id;
  std::vector<SemaphorePoint> waits;
  std::vector<SemaphorePoint> signals;
  std::vector<SubmittedCommands> commands;
  std::vector<SparseBind> binds;
  std::vector<std::shared_ptr<HostSyncPoint>> syncPoints;
  bool editable = true;       // command buffers can be put in and left out
  bool startsUnseen = false;  // it waits for something besides its semaphores

  bool followsHost = true;  // false if an earlier batch of the same call leaves the host no moment between them
  std::vector<std::string> queueLabels;
  std::vector<Execution> executions;
  size_t collected = 0;
  // By RecordedCall::readEarly, its last execution; and whether a copy is now known to be able to write one of those.
  std::map<std::shared_ptr<const Buffer>, size_t> lastEarlyReaders;
  bool hasExposedRecords = false;
  std::vector<AddressSnapshot> addressSnapshots;
  std::shared_ptr<PoolSnapshot> pools;  // null if there were none
  uint64_t poolTime = 0;                // at its submission
  int64_t calls = 0;
  int64_t emulatedCalls = 0;
  bool otherQueuesWereBusy = false;  // commands on another queue may run beside it
  bool waiting = true;
  bool bindsInDoubt = false;
  uint64_t bindsWhenReady = 0;  // how many sparse binds had been applied to its tree

  VkCommandBuffer frontCommands = VK_NULL_HANDLE;  // of ours, with that slot, to go before the application's
  std::shared_ptr<SnapshotSlot> frontSnapshot;
  std::weak_ptr<PastBatch> past;

  std::shared_ptr<BatchShaders> shaders;          // with check_shaders
  VkCommandBuffer backCommands = VK_NULL_HANDLE;  // of ours, to go after the application's
};

// Gets a finding, and the batch that has to finish before the application hears of it.
using PostFinding = std::function<void(BatchId, Finding, Origin)>;

struct Queue {
  Queue(VkQueue queue, size_t index)
      : object(std::make_shared<Object>(VK_OBJECT_TYPE_QUEUE, handleValue(queue))), last{index, 0} {}

  const std::shared_ptr<Object> object;
  std::mutex submitting;  // where the application does not keep its submissions apart; taken before the submission lock
  BatchId last;
  BatchId lastWithCommands;
  uint64_t knownBusyUpTo = 0;  // its batches in flight up to this one know that another queue was busy
  Progress progress;           // what has run once all its ready batches are done
  uint64_t profilingScopes = 0;
  Labels ownLabels;
  Labels commandLabels;                         // left open by earlier command buffers
  std::deque<std::shared_ptr<Batch>> waiting;   // they are not ready yet
  std::deque<std::shared_ptr<Batch>> inFlight;  // they have results to collect
};

}  // namespace copyguard
