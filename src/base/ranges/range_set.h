// A set of addresses, offsets or locations, kept as half-open ranges of which no two touch. Not thread-safe.
#pragma once

#include <cstdint>
#include <map>

namespace copyguard {

class RangeSet {
 public:
  void add(uint64_t low, uint64_t high);
  bool meets(uint64_t low, uint64_t high) const;
  void clear() { ranges_.clear(); }

  // Of the ranges, which are pairs of a start and an end, lowest first.
  auto size() const { return ranges_.size(); }
  auto begin() const { return ranges_.begin(); }
  auto end() const { return ranges_.end(); }

 private:
  std::map<uint64_t, uint64_t> ranges_;
};

}  // namespace copyguard
