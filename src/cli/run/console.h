// What a run shows on stderr while it lasts.
#pragma once

#include <map>
#include <set>

#include "base/messages/message.h"

namespace copyguard {

class Console {
 public:
  explicit Console(bool showsFindings, std::vector<std::string> skippedFrames = {});

  // Unless it is suppressed, or its guessed cause or enough of its kind have been shown.
  void show(const Message& finding);
  void print(const std::string& text);
  // A line that stays below all else, on a terminal only. An empty one takes it away.
  void setProgress(std::string text);

 private:
  bool showsFindings_;
  std::vector<std::string> skippedFrames_;
  bool isTerminal_;
  std::string progress_;
  std::map<std::string, size_t> shownOfRule_;
  std::set<std::string> shownLines_;
  std::set<std::string> shownGuesses_;
};

}  // namespace copyguard
