// Answers what the pools were for one batch. Pools keeps only today's pools and allocations and the recent frees, and
// the past follows from their times. A reader holds the lock of Pools, and is cheap to make.
#pragma once

#include "features/pools/pools.h"

namespace copyguard {

class PoolReader {
 public:
  // Throws Unavailable if frees since the submission have been forgotten.
  PoolReader(const Pools& pools, const PoolSnapshot& snapshot);

  // Whether a side meets no pool, or lies in one allocation that the batch may use and meets no pool inside that.
  bool allows(Extent side) const;
  // The allocation that the side starts in or that had those bytes last, and the nearest other that explains it.
  std::vector<NearbyRange> surroundingsOf(Extent side) const;

  // What first took bytes of a side from the allocation that held it, between the submission and `until`; or null.
  const Freed* lossUnder(Extent side, PoolTime until) const {
    // In a program with frames in flight this runs for every record, and nearly always ends here.
    bool mayBeLost = false;
    recent_.forEachMeeting(lastByteOf(side), firstFreed_, [&](uint64_t) { mayBeLost = true; });
    return mayBeLost ? findLoss(side, until) : nullptr;
  }

 private:
  // Of the pools that count for the batch. Either may be null.
  struct PoolsUnder {
    const Pool* own;      // the innermost that has the side's first byte
    const Pool* entered;  // one that starts further on in the side
  };

  // An allocation shrinks from its end, so the last byte of a side is the first to go.
  static Extent lastByteOf(Extent side) { return {side.high - 1, side.high}; }

  void forEachFreedSince(Extent range, auto visit) const;
  PoolsUnder poolsUnder(Extent side) const;
  bool mayUse(const Allocation& allocation, Extent side) const;
  bool isAllocated(const Pool& pool, Extent side) const;
  const Freed* findLoss(Extent side, PoolTime until) const;
  // Calls `visit` with allocations of a pool that were made in time for the batch, and that meet the range.
  void forEachUsable(const Pool& pool, Extent range, auto visit) const;
  std::optional<NearbyRange> formerOrLater(const Pool& pool, Extent byte) const;

  const std::scoped_lock<std::mutex> lock_;
  const Pools& all_;
  const FreedIndex& recent_;
  const PoolTime submittedAt_;
  const PoolTime readyAt_;
  const uint64_t firstFreed_;  // the number of the first free since the submission
};

}  // namespace copyguard
