// A queue's latest barriers and waits, from which a message picks the one that was probably meant to prevent a race.
// Used under the timeline's event lock.
#pragma once

#include <deque>

#include "features/races/access.h"
#include "features/races/hazard.h"
#include "features/races/ordering.h"

namespace copyguard {

class RecentSynchronization {
 public:
  struct Item {
    Position position;
    std::shared_ptr<const LoggedCommand> command;  // null for a wait for a semaphore
    const Dependency* dependency;                  // or this is null
    Extent range;
    std::optional<uint64_t> event;
    Stages waitStages = 0;
    AccessClock waitedFor;
  };

  void add(Item item);
  void forgetBefore(Position position);

  // For an access at `position` of `queue`, and a later one on this queue. A barrier counts if it has some of `shared`.
  std::optional<NearMiss> nearMiss(size_t queue, bool isSameQueue, Position position, Usage earlier, Usage later,
                                   const Extent& shared) const;

 private:
  std::deque<Item> items_;
};

// What the barrier of a layout transition lacks for an access before or after it.
NearMiss missBeforeTransition(const Access& transition, Usage earlier);
NearMiss missAfterTransition(const Access& transition, Usage later);

}  // namespace copyguard
