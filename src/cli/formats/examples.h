// Keeps the first findings of each bug and counts the rest, so that a report does not grow with the number of frames.
#pragma once

#include <map>
#include <set>

#include "base/messages/message.h"

namespace copyguard {

class Examples {
 public:
  // For a list that only this adds to.
  explicit Examples(std::vector<Message>& kept) : kept_(kept) {}

  // Returns the index of the finding that stands for it. The sum of `1 + more` grows by its own.
  size_t add(Message finding);

 private:
  // The findings of one rule, stack, cause and test.
  struct Bug {
    size_t kept = 0;
    size_t last = 0;
    std::map<std::string, size_t> lastWithNames;
    std::set<std::string> varieties;
  };

  std::vector<Message>& kept_;
  std::map<std::string, Bug> bugs_;
};

}  // namespace copyguard
