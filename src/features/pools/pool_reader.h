// Answers what the pools were for one batch. Pools keeps only today's allocations and the recent frees, and the past
// follows from their times. A reader holds the lock of Pools.
#pragma once

#include "features/pools/freed_allocations.h"
#include "features/pools/pools.h"

namespace copyguard {

class PoolReader {
 public:
  // Throws Unavailable if frees since the submission have been forgotten.
  PoolReader(const Pools& pools, const PoolSnapshot& snapshot);

  // Whether a side meets no pool, or lies in one allocation that the batch may use.
  bool allows(Extent side) const;
  // The allocation that the side starts in or that had those bytes last, and the nearest other that explains it.
  std::vector<NearbyRange> surroundingsOf(Extent side);

  struct Loss {
    const Pool* pool = nullptr;
    const Allocation* allocation = nullptr;  // null if there is no loss
  };
  // The allocation that held a side, if it was freed or its pool ended between the submission and `until`.
  Loss lossUnder(Extent side, PoolTime until) const {
    // In a program with frames in flight this runs for every record, and nearly always ends here.
    const auto pool = findPool(pools_, side);
    if (pool == pools_.end()) return {};
    const bool mayBeLost = (*pool)->endedAt <= until || freedSince_[pool - pools_.begin()].mayMeet(side);
    return mayBeLost ? findLoss(pool, side, until) : Loss();
  }
  static NearbyRange describeLoss(const Loss& loss);

 private:
  using FreedByPool = std::vector<FreedAllocations>;

  Loss findLoss(PoolList::const_iterator pool, Extent side, PoolTime until) const;
  FreedByPool freedBetween(PoolTime after, PoolTime until) const;
  // Calls `visit` with each allocation of a pool that the batch may use and that meets the range.
  void forEachUsable(PoolList::const_iterator pool, Extent range, auto visit) const;
  std::optional<NearbyRange> formerOrLater(PoolList::const_iterator pool, Extent byte);

  const std::scoped_lock<std::mutex> lock_;
  const Pools& all_;
  const PoolList& pools_;
  const PoolTime submittedAt_;
  const PoolTime readyAt_;
  const FreedByPool freedSince_;
  FreedByPool freedBefore_;  // made when it is first needed
};

}  // namespace copyguard
