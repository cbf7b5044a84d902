// Goes through batches in an order in which they may have run, and finds the accesses that race with earlier ones. Used
// under the timeline's event lock.
#pragma once

#include "features/races/conflict_finder.h"
#include "features/races/event_slots.h"
#include "features/races/near_miss.h"
#include "features/races/past.h"
#include "features/races/queue_accesses.h"

namespace copyguard {

struct SearchResult {
  std::vector<FoundHazard> hazards;
  const char* doubt = nullptr;  // why others may have gone unnoticed
  // Races with a dispatch, if it has written the records; and why that is not known.
  std::vector<std::pair<FoundHazard, const char*>> unproven;
};

class HazardSearch {
 public:
  // The batch is resolved, and its calls have run.
  SearchResult search(PastBatch& batch);

  // What the host has seen finish comes before all batches that are searched from now on.
  void noteSeen(const Progress& progress);
  void noteSeen(const AccessClock& clock);
  bool hasIndirectAccesses();

 private:
  struct QueueState {
    explicit QueueState(size_t index) : accesses(index) {}

    QueueAccesses accesses;
    EventSlots events;
    RecentSynchronization recent;
    Position end = 0;  // of what has been searched
  };

  // Those to one byte.
  struct LoggedWrites {
    Extent extent;  // around it, which they all cover; empty if there is none
    Position lastCertain = 0;
  };

  QueueState& ownQueue() { return queues_[batch_->id.queue]; }
  AccessClock assumeEverything(const char* why) const;
  void waitFor(const SemaphoreUse& wait, Position position);
  void searchAccesses(const Step& step);
  // `isBefore` says whether the barriers of the list's own queue put a group before it.
  void compareWithEarlier(const std::shared_ptr<const AccessList>& list, const LaterCommands& waiting,
                          const std::function<bool(const AccessGroup&)>& isBefore, const AccessClock& alsoAssumed = {});
  void compareWithAllSaved(const std::shared_ptr<const AccessList>& records);
  // Returns whether it shows a race. Otherwise `doubt` may get a reason.
  bool compareWithSaved(const AccessRef& records, const SavedRecords& saved, const char*& doubt);
  LoggedWrites writesTo(const Extent& byte, Position from);
  FoundHazard raceWith(const PlacedCommand& dispatch, const AccessRef& record, const Extent& bytes);
  void setEvent(const Step& step);
  void passBarrier(const Step& step);
  void describeConflicts();
  std::optional<NearMiss> nearMissOf(const Conflict& conflict);

  std::deque<QueueState> queues_;
  AccessClock seen_;
  Progress seenBatches_;
  // What leads up to a point that the host can see without a Vulkan call; and the part of that from before the host's
  // last chance to look.
  AccessClock visible_;
  AccessClock polled_;
  ConflictFinder finder_;
  // Of the batch that is being searched.
  std::shared_ptr<BatchContents> batch_;
  Position lastUnknownCall_ = 0;
  SearchResult result_;
};

}  // namespace copyguard
