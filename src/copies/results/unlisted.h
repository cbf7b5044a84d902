// Sorts the unlisted records of one rule by all that a suppression can ask about them, and keeps the first of each set.
#pragma once

#include <functional>
#include <map>

#include "report/finding.h"

namespace copyguard {

class UnlistedGroups {
 public:
  // Past a limit on the sets, the record is only counted, and `findingOf` is not called.
  void add(const std::function<Finding()>& findingOf);
  // Each has the rest of its set as its `more`.
  std::vector<Finding> take() { return std::move(firsts_); }

 private:
  // Of a range: the names of its buffer and its allocation, and whether it is live, null or freed.
  using Traits = std::tuple<std::string, std::string, bool, bool, bool>;

  static Traits traitsOf(const std::optional<Span>& span);

  std::vector<Finding> firsts_;
  std::map<std::pair<Traits, Traits>, size_t> indices_;
};

}  // namespace copyguard
