// Finds the entries of a growing list of frees that meet a range. They may overlap each other, since bytes are
// allocated again and again. The lock of Pools covers it.
//
// New entries are sorted as a run of their own, which takes in the runs before it that are not much longer. So there
// are few runs, and an entry is sorted only a few times, however often the list is searched while it grows.
#pragma once

#include <deque>

#include "features/pools/freed.h"

namespace copyguard {

// The latest frees, oldest first. Each has a number, which it keeps when older ones are forgotten.
struct FreedList {
  uint64_t endNumber() const { return firstNumber + entries.size(); }
  const Freed& at(uint64_t number) const { return entries[number - firstNumber]; }
  uint64_t firstNumberAfter(PoolTime time) const {
    const auto first = std::ranges::upper_bound(entries, time, {}, [](const Freed& each) { return each.release.time; });
    return firstNumber + (first - entries.begin());
  }

  std::deque<Freed> entries;
  uint64_t firstNumber = 0;
};

class FreedIndex {
 public:
  // Afterwards it has all entries from number `first` on. That may never be less than it was before.
  void update(const FreedList& list, uint64_t first);

  // Calls `visit` with the number of each that meets `range`, and is not below `first`.
  void forEachMeeting(Extent range, uint64_t first, auto visit) const {
    for (const Run& run : runs_) {
      if (run.end <= first || !run.bounds.meets(range)) continue;
      for (uint32_t count = run.countStartingBy(range.high - 1); count != 0;) {
        const Entry& entry = run.entries[count - 1];
        const bool meets = entry.addresses.high > range.low;
        if (meets && run.first + entry.offset >= first) visit(run.first + entry.offset);
        count = meets ? count - 1 : entry.countToLonger;
      }
    }
  }

 private:
  struct Entry {
    Extent addresses;
    uint32_t offset;             // of its number
    uint32_t countToLonger = 0;  // of the entries up to the nearest before it that ends later
  };

  struct Run {
    Run(const FreedList& list, uint64_t from);

    size_t cellOf(uint64_t address) const { return (address - bounds.low) >> shift; }
    uint32_t countStartingBy(uint64_t address) const {
      const size_t cell = cellOf(std::min(address, bounds.high - 1));
      const auto after =
          std::ranges::upper_bound(entries.begin() + countBeforeCell[cell], entries.begin() + countBeforeCell[cell + 1],
                                   address, {}, [](const Entry& each) { return each.addresses.low; });
      return static_cast<uint32_t>(after - entries.begin());
    }

    uint64_t first;
    uint64_t end;
    std::vector<Entry> entries;  // by address
    Extent bounds;
    // Cells index the entries: a binary search for each record makes a large call a quarter slower.
    int shift = 0;
    std::vector<uint32_t> countBeforeCell;
  };

  std::vector<Run> runs_;  // oldest first
};

}  // namespace copyguard
