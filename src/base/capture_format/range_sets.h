// For each of several allocations or buffers, a set of its bytes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>

namespace copyguard {

class RangeSets {
 public:
  // From where each starts to where it ends. No two touch.
  using Ranges = std::map<uint64_t, uint64_t>;

  void add(uint32_t owner, uint64_t low, uint64_t high) {
    Ranges& ranges = sets_[owner];
    auto next = ranges.upper_bound(low);
    if (next != ranges.begin() && std::prev(next)->second >= low) low = (--next)->first;
    for (; next != ranges.end() && next->first <= high; next = ranges.erase(next)) high = std::max(high, next->second);
    ranges.emplace_hint(next, low, high);
  }

  bool meets(uint32_t owner, uint64_t low, uint64_t high) const {
    const auto found = sets_.find(owner);
    if (found == sets_.end()) return false;
    const auto next = found->second.lower_bound(high);
    return next != found->second.begin() && std::prev(next)->second > low;
  }

  const std::map<uint32_t, Ranges>& all() const { return sets_; }

 private:
  std::map<uint32_t, Ranges> sets_;
};

}  // namespace copyguard
