// The points in a batch that the host can see the device pass: events, queries, barriers to HOST, and exported fences
// and semaphores. The host can only have seen one that the device has reached. The submission lock covers it.
#pragma once

#include <deque>

#include "base/settings/settings.h"
#include "features/races/past.h"
#include "timeline/batch.h"

namespace copyguard {

// An execution of an indirect copy, whose results show whether its queue has come that far.
struct Witness {
  bool mayHaveStarted() const;

  std::weak_ptr<const Batch> batch;
  size_t execution = 0;
};

struct HostSignal {
  bool mayHaveBeenReached() const;

  BatchId batch;
  Stages stages = 0;
  Witness witness;                                // the last one before it
  std::optional<std::weak_ptr<uint32_t>> marker;  // which tells better, if it has one
  size_t executionsBefore = 0;                    // in its batch
  std::shared_ptr<const Progress> progress;       // its batch, and all that lie behind that
  bool isSeen = false;
  bool mayBePolled = false;  // and host_polls_memory does not say whether it is
  AccessClock clock;         // once its batch has been searched
};

class HostSignals {
 public:
  explicit HostSignals(HostPolling polling) : polling_(polling) {}

  // Makes the signals of a batch that is ready.
  void add(const std::shared_ptr<Batch>& batch, PastBatch& past);

  // The signal that the host has seen if it finds this event or query so; null if there is none, or no new one.
  static std::shared_ptr<HostSignal> takeSeen(HostSyncPoint& syncPoint, uint32_t index);
  // With host_polls_memory=true, those that the host may have seen by now without a Vulkan call.
  std::vector<std::shared_ptr<HostSignal>> takeMaybeSeen();
  void forget() { queues_.clear(); }

 private:
  struct OfQueue {
    Witness lastWitness;
    std::deque<std::shared_ptr<HostSignal>> visibleWithoutCall;
  };

  const HostPolling polling_;
  std::map<size_t, OfQueue> queues_;
};

}  // namespace copyguard
