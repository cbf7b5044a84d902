// The points in a batch that the host can see the device pass: events, queries, barriers to HOST, and exported fences
// and semaphores. The host can only have seen one that the device has reached. Used under the timeline's event lock.
#pragma once

#include "base/settings/settings.h"
#include "timeline/batch.h"

namespace copyguard {

// A command from which the host can learn that the work before it, at these stages, has finished.
struct SignalCommand {
  std::shared_ptr<HostSyncPoint> syncPoint;  // null for a barrier to HOST, which the host sees by polling memory
  uint32_t index = 0;                        // in the sync point
  Stages stages = 0;
  Checkpoint checkpoint;  // just before it, if it has one
};

// An earlier command, whose start shows that its queue has come that far.
struct EarlierCommand {
  bool mayHaveStarted() const;

  std::weak_ptr<const Batch> batch;
  size_t checkpoint = 0;
};

struct HostSignal {
  bool mayHaveBeenReached() const;

  BatchId batch;
  CommandId id = kEndOfBatch;
  Stages stages = 0;
  std::shared_ptr<const Progress> progress;  // its batch, and all that lie behind that
  EarlierCommand earlier;
  Checkpoint checkpoint;  // which tells better, if it has one
  std::weak_ptr<const Recording> recording;
  bool isSeen = false;
  bool isInMemory = false;   // or in an exported object, so the host could see it without a Vulkan call
  bool mayBePolled = false;  // and host_polls_memory does not say whether it is
  Slots<HostSignal> slots;
};

class HostSignals {
 public:
  explicit HostSignals(HostPolling polling) : polling_(polling) {}

  // Makes the signals of a batch that is ready.
  void add(Batch& batch);
  // The signal that the host has seen if it finds this event or query so; null if there is none, or no new one.
  static std::shared_ptr<HostSignal> takeSeen(HostSyncPoint& syncPoint, uint32_t index);
  // With host_polls_memory=true, those that the host may have seen by now without a Vulkan call.
  std::vector<std::shared_ptr<HostSignal>> takePolled();
  void forget() { queues_.clear(); }

 private:
  struct OfQueue {
    EarlierCommand last;
    std::deque<std::shared_ptr<HostSignal>> polled;
  };

  const HostPolling polling_;
  std::map<size_t, OfQueue> queues_;
};

}  // namespace copyguard
