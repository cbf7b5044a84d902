// Finds the freed allocations that meet a range. They may overlap each other, since bytes are allocated again and
// again. Cells index the sorted list: a binary search for each record makes a large call a quarter slower.
#pragma once

#include <algorithm>
#include <bit>

#include "features/pools/allocation_set.h"

namespace copyguard {

class FreedAllocations {
 public:
  void add(const Allocation& allocation) { entries_.push_back({allocation.addresses, &allocation}); }

  // Between add() and forEachMeeting().
  void sort() {
    if (entries_.empty()) return;
    std::ranges::sort(entries_, {}, [](const Entry& entry) { return entry.reach.low; });
    for (Entry& entry : entries_) {
      bounds_.cover(entry.reach);
      entry.reach.high = bounds_.high;
    }
    constexpr uint64_t kCellsPerEntry = 32;
    constexpr uint64_t kMostCells = 1 << 20;
    shift_ = static_cast<int>(
        std::bit_width((bounds_.high - bounds_.low) / std::min(kCellsPerEntry * entries_.size(), kMostCells)));
    for (uint32_t index = 0; index < entries_.size(); ++index) {
      firstOfCell_.resize(cellOf(entries_[index].reach.high - 1) + 1, index);
    }
    firstOfCell_.push_back(static_cast<uint32_t>(entries_.size() - 1));
  }

  bool mayMeet(Extent range) const {
    return bounds_.meets(range) &&
           entries_[firstOfCell_[cellOf(std::max(range.low, bounds_.low))]].reach.low < range.high;
  }

  void forEachMeeting(Extent range, auto visit) const {
    if (!mayMeet(range)) return;
    const size_t cell = cellOf(std::max(range.low, bounds_.low));
    auto entry =
        std::ranges::upper_bound(entries_.begin() + firstOfCell_[cell], entries_.begin() + firstOfCell_[cell + 1],
                                 range.low, {}, [](const Entry& each) { return each.reach.high; });
    for (; entry != entries_.end() && entry->reach.low < range.high; ++entry) {
      if (entry->allocation->addresses.meets(range)) visit(*entry->allocation);
    }
  }

 private:
  struct Entry {
    Extent reach;  // from its start to the furthest end of it and all before it
    const Allocation* allocation;
  };

  size_t cellOf(uint64_t address) const { return (address - bounds_.low) >> shift_; }

  std::vector<Entry> entries_;
  Extent bounds_;
  int shift_ = 0;
  std::vector<uint32_t> firstOfCell_;  // the first entry that reaches into it, or past it
};

}  // namespace copyguard
