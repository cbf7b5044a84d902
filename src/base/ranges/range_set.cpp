#include "base/ranges/range_set.h"

#include <algorithm>

namespace copyguard {

void RangeSet::add(uint64_t low, uint64_t high) {
  auto next = ranges_.upper_bound(low);
  const bool extends = next != ranges_.begin() && std::prev(next)->second >= low;
  uint64_t& last = (extends ? std::prev(next) : ranges_.emplace_hint(next, low, high))->second;
  for (; next != ranges_.end() && next->first <= high; next = ranges_.erase(next)) high = std::max(high, next->second);
  last = std::max(last, high);
}

bool RangeSet::meets(uint64_t low, uint64_t high) const {
  const auto next = ranges_.lower_bound(high);
  return next != ranges_.begin() && std::prev(next)->second > low;
}

}  // namespace copyguard
