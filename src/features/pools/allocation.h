// Bytes of a pool that the application has allocated. The lock of Pools covers them.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "base/system/call_stack.h"
#include "vulkan/objects/extent.h"

namespace copyguard {

// Counts the changes to a device's pools, and so puts them in order with its submissions.
using PoolTime = uint64_t;
inline constexpr PoolTime kNever = UINT64_MAX;

struct Allocation {
  struct Growth {
    uint64_t from;  // the allocation's end before it
    PoolTime time;
  };

  // Since when it has reached as far as `end`.
  PoolTime reachedAt(uint64_t end) const {
    const auto later = std::ranges::lower_bound(growths, end, {}, &Growth::from);
    return later == growths.begin() ? madeAt : later[-1].time;
  }

  // Growths up to `oldestOfInterest` are forgotten.
  void grow(uint64_t end, PoolTime time, PoolTime oldestOfInterest) {
    growths.push_back({addresses.high, time});
    growths.erase(growths.begin(), std::ranges::upper_bound(growths, oldestOfInterest, {}, &Growth::time));
    addresses.high = end;
  }

  // Returns the allocation as it was, whose reachedAt() holds only for the bytes that are cut off.
  std::unique_ptr<Allocation> shrink(uint64_t end) {
    const auto cut = std::ranges::lower_bound(growths, end, {}, &Growth::from);
    const auto first = cut == growths.begin() ? cut : cut - 1;
    auto former = std::make_unique<Allocation>(Allocation{addresses, madeAt, name, stack, {first, growths.end()}});
    growths.erase(cut, growths.end());
    addresses.high = end;
    return former;
  }

  Extent addresses;
  PoolTime madeAt = 0;
  std::string name;
  std::shared_ptr<const CallStack> stack;
  std::vector<Growth> growths{};  // in order of both time and address
};

}  // namespace copyguard
