// Pairs each of the Khronos layer's messages with one of ours for the same rule and process, so that it counts once.
#pragma once

#include <map>

#include "base/messages/message.h"

namespace copyguard {

class KhronosDuplicates {
 public:
  // Whether it is of the Khronos layer, and about a rule that we may report too.
  static bool mayBeDuplicate(const Message& finding);

  // `index` is of the finding in the report that stands for it.
  void noteOurs(const Message& finding, size_t index);
  void holdBack(Message theirs);
  // Gives our findings in `report` the other layer's name too, and returns the messages that only that layer gave.
  std::vector<Message> pair(std::vector<Message>& report);

 private:
  struct Sides {
    std::map<size_t, uint64_t> ours;  // how many records each finding stands for
    std::vector<Message> theirs;
  };

  Sides& sidesOf(const Message& finding);

  std::map<std::pair<int64_t, std::string>, Sides> byProcessAndRule_;
};

}  // namespace copyguard
