// Compares later accesses with earlier ones that nothing orders them after. Keeps one conflict for each later command,
// usage, kind of hazard, certainty and doubt: that of its lowest record, with the nearest command before it. A shader
// gets one for each of its resources, so that a suppression for one does not hide the others.
#pragma once

#include "features/races/access_parts.h"
#include "features/races/conflict.h"
#include "features/races/range_map.h"

namespace copyguard {

// Only races that an indirect copy takes part in are ours to report.
constexpr bool mayRace(Usage one, bool oneIsIndirect, Usage other, bool otherIsIndirect) {
  return (oneIsIndirect || otherIsIndirect) && (isWrite(one) || isWrite(other));
}

class ConflictFinder {
 public:
  // With the entries of `earlier` from `from` on, whose accesses are all of one kind.
  void compare(const std::shared_ptr<const AccessList>& later, RangeMap& earlier, Position from, const Doubts& doubts);
  // With each other.
  void compareWithin(std::span<const std::shared_ptr<AccessList>> lists);

  // In the order of the later commands.
  std::vector<Conflict> take();

 private:
  void compare(const AccessRef& later, RangeMap& earlier, Position from, const Doubts& doubts);
  void keep(const Conflict& found, uint64_t resource);

  std::map<std::tuple<Position, Usage, bool, Certainty, bool, uint64_t>, Conflict> conflicts_;
  std::vector<Part> parts_;
};

}  // namespace copyguard
