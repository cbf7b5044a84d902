// Bytes that the application has given up. The lock of Pools covers them.
#pragma once

#include "features/pools/pool.h"

namespace copyguard {

// A call of the application's that gives bytes up. No two have the same time.
struct Release {
  PoolTime time;
  NearbyRange::Fate fate;
  std::shared_ptr<const CallStack> stack;
};

struct Freed {
  Extent addresses;  // of a shrunk allocation, only those that were cut off
  Release release;
  const Pool* pool;
  // It has one of these. A pool is listed after its allocations, so it is kept for as long as they are.
  std::unique_ptr<Allocation> allocation;
  std::unique_ptr<Pool> endedPool{};
};

inline NearbyRange nearbyRangeOf(const Freed& freed) {
  return nearbyRangeOf(NearbyRange::Kind::Allocation, *freed.allocation)
      .withFate(freed.release.fate, freed.release.stack);
}

}  // namespace copyguard
