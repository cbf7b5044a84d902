// A map from locations to the last of some accesses that touched them. Most accesses are never asked about, so they
// stay in a plain list until one is, and then keep just their bounds until something overlaps those. Unlike a RangeSet,
// it keeps who touched each range, so ranges are cut and never joined. Used under the timeline's event lock.
#pragma once

#include <functional>
#include <map>

#include "features/races/access.h"

namespace copyguard {

class RangeMap {
 public:
  // In an AccessRef: all accesses of the list, or all parts of the access.
  static constexpr uint32_t kAll = UINT32_MAX;

  struct Entry {
    bool isExact() const { return ref.record != kAll; }

    Extent extent;      // only the bounds, unless it is exact
    Position position;  // of its last access
    AccessRef ref;
  };

  void add(const std::shared_ptr<const AccessList>& list);
  void add(const std::shared_ptr<const AccessList>& list, uint32_t index);
  void add(Entry entry);
  void merge(RangeMap&& other);
  // Removes what lies in `extent`, and returns it.
  RangeMap take(const Extent& extent);

  size_t size() const { return unsorted_.size() + sorted_.size(); }
  // No entry is later.
  Position last() const { return last_; }
  // A quick test, which may say yes wrongly.
  bool mayMeet(const Extent& extent) const;
  // Calls `found` with the exact entries in `extent` that are not before `from`, lowest first, until it returns true.
  void find(const Extent& extent, Position from, const std::function<bool(const Entry&)>& found);

  // The entries before `position` are of no further interest. They go when that is cheap.
  void forgetBefore(Position position);
  // Sorts the entries if some from before `position` are not, which drops what later ones have covered.
  void sortBefore(Position position);

 private:
  using Iterator = std::map<uint64_t, Entry>::iterator;

  Iterator firstEndingAfter(uint64_t location);
  void sort();
  void insert(Entry entry);
  void insertParts(const Entry& entry);
  void refine(Iterator entry);
  void cutAt(uint64_t location);

  std::vector<Entry> unsorted_;
  std::map<uint64_t, Entry> sorted_;  // disjoint, by their starts
  Extent bounds_;
  Position last_ = 0;
  Position oldestUnsorted_ = UINT64_MAX;
  Position forgotten_ = 0;
  Position swept_ = 0;
  size_t addedSinceSweep_ = 0;
};

}  // namespace copyguard
