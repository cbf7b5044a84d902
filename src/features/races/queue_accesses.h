// The accesses on one queue that the host has not seen finish, and what its next command would come after.
//
// Accesses that the barriers so far have treated alike share one AccessGroup. A barrier changes each group's Ordering
// and not its ranges, except that one for a buffer or an image moves that range to another group. An Ordering only
// gains bits, so there are few groups, and a range moves only a few times. Used under the timeline's event lock.
#pragma once

#include "features/races/ordering.h"
#include "features/races/range_map.h"

namespace copyguard {

struct AccessGroup {
  Usage usage;
  bool isIndirect;
  Certainty certainty;
  Ordering ordering;
  Ordering beforeCommand;  // while a barrier is being applied
  RangeMap ranges;
};

struct RangedScopes {
  BarrierScopes scopes;
  Extent range;
};

class QueueAccesses {
 public:
  explicit QueueAccesses(size_t index) : index_(index) {}

  std::vector<AccessGroup>& groups() { return groups_; }
  // What semaphores have put before these commands of the queue.
  Position waitedUpTo(size_t queue, Usage usage, const LaterCommands& later) const;
  AssumedOrder assumedOrder(size_t queue, const LaterCommands& later) const;
  // What has finished once all commands before `position` have, at these stages.
  AccessClock clockOf(Position position, Stages stages) const;

  void add(const std::shared_ptr<const AccessList>& list, const Ordering& ordering = {});
  void erase(const Extent& range);
  void passBarrier(std::span<const RangedScopes> dependencies);
  void setEvent(uint64_t event, Stages stages);
  void wait(const AccessClock& clock, Stages stages);
  // Returns what a signal brings, which includes the queue's earlier signals and waits.
  const AccessClock& signal(Position position, Stages stages);

  void forget(const AccessClock& seen);
  // Keeps the memory for accesses before `position` in step with the ranges that they cover.
  void compactBefore(Position position);

 private:
  // Work that a semaphore has brought. Its writes are visible to all of `waiting`.
  struct SemaphoreWait {
    LaterCommands waiting;
    AccessClock clock;
  };

  void passRange(const RangedScopes& dependency);
  void dropEmptyGroups();
  void mergeEqual();

  size_t index_;
  std::vector<AccessGroup> groups_;
  std::vector<SemaphoreWait> waits_;
  AccessClock signalled_;
};

}  // namespace copyguard
