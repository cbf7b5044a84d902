// A set of addresses, offsets or locations, kept as half-open ranges of which no two touch. Not thread-safe.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>

namespace copyguard {

class RangeSet {
 public:
  void add(uint64_t low, uint64_t high);
  bool meets(uint64_t low, uint64_t high) const;
  // Calls `visit` with the start and the end of each part that lies between these.
  void forEachIn(uint64_t low, uint64_t high, auto visit) const {
    auto range = ranges_.upper_bound(low);
    if (range != ranges_.begin() && std::prev(range)->second > low) --range;
    for (; range != ranges_.end() && range->first < high; ++range) {
      visit(std::max(low, range->first), std::min(high, range->second));
    }
  }
  void clear() { ranges_.clear(); }

  // Of the ranges, which are pairs of a start and an end, lowest first.
  auto size() const { return ranges_.size(); }
  auto begin() const { return ranges_.begin(); }
  auto end() const { return ranges_.end(); }

 private:
  std::map<uint64_t, uint64_t> ranges_;
};

}  // namespace copyguard
