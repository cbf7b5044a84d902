// A range of locations: of the backing, or of an image's texel blocks.
#pragma once

#include <algorithm>
#include <cstdint>

namespace copyguard {

struct Extent {
  bool isEmpty() const { return low >= high; }
  bool meets(const Extent& other) const { return low < other.high && other.low < high; }
  bool holds(const Extent& other) const { return low <= other.low && high >= other.high; }
  Extent within(const Extent& other) const { return {std::max(low, other.low), std::min(high, other.high)}; }
  void cover(const Extent& other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }

  uint64_t low = UINT64_MAX;
  uint64_t high = 0;
};

inline constexpr Extent kAllLocations{0, UINT64_MAX};

}  // namespace copyguard
