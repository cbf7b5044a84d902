// Submitted work, as far as the checks care. All of it belongs to the submission lock once submitted.
#pragma once

#include <deque>

#include "prepass/relay.h"

namespace copyguard {

// A binary semaphore is counted like a timeline: its n-th signal has the value n.
struct Semaphore {
  VkSemaphore handle = VK_NULL_HANDLE;
  bool timeline = false;
  std::atomic<bool> external = false;  // another process or API may signal it
  uint64_t reached = 0;                // by the host, or by batches whose turn has come
  uint64_t signalsQueued = 0;
};

struct SemaphorePoint {
  std::shared_ptr<Semaphore> semaphore;
  uint64_t value = 0;
};

struct SparseBind {
  std::shared_ptr<Buffer> buffer;
  uint64_t offset;
  SparseRun run;
};

struct SubmittedCommands {
  std::shared_ptr<Recording> recording;  // null if the command buffer is unknown
  std::shared_ptr<Relay> relay;          // to be submitted around it, or null
  Labels labelsBefore;
};

struct Execution {
  const SubmittedCommands* commands;
  const CallUse* use;
  Slice report;
};

// An address table that the batch's executions were pointed to; execution i has the ticket firstTicket + i.
struct Pin {
  uint64_t firstTicket;
  SegmentTree table;
  std::string failure;  // why the device did not get the table
};

struct Queue;

struct Batch {
  Queue* queue = nullptr;
  std::vector<SemaphorePoint> waits;
  std::vector<SemaphorePoint> signals;
  std::vector<SubmittedCommands> commands;
  std::vector<SparseBind> binds;
  bool allowsRelays = true;

  std::vector<std::string> queueLabels;
  std::vector<Execution> executions;
  size_t collected = 0;
  std::vector<Pin> pins;
  int64_t calls = 0;
  bool waiting = true;
  bool bindsInDoubt = false;
};

struct Queue {
  explicit Queue(VkQueue queue) : object(std::make_shared<Object>(VK_OBJECT_TYPE_QUEUE, handleValue(queue))) {}

  const std::shared_ptr<Object> object;
  Labels ownLabels;
  Labels commandLabels;                         // left open by earlier command buffers
  std::deque<std::shared_ptr<Batch>> waiting;   // their turn has not come
  std::deque<std::shared_ptr<Batch>> inFlight;  // they have reports to collect
};

}  // namespace copyguard
