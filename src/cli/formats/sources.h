// The user's source files, as debug information names them.
#pragma once

#include <filesystem>
#include <map>

#include "cli/formats/run_report.h"

namespace copyguard {

// The checkout that the findings' files are in, else the working directory. Empty if no finding has a file.
std::string guessSourceRoot(const std::vector<Message>& findings);

// Whether a root that a saved report names may be read from: a checkout, or the working directory or a folder in it.
bool isPlausibleSourceRoot(const std::string& root);

// Whether a frame only passes a call on: it is of the C++ library or Vulkan-Hpp, or `skipped` has a pattern for its
// function or its file.
bool isPassedOver(const MessageFrame& frame, const std::vector<std::string>& skipped);

class Sources {
 public:
  explicit Sources(const RunReport& report);

  bool passesOver(const MessageFrame& frame) const { return isPassedOver(frame, skipped_); }

  // Empty if the file is not under the root.
  const std::string& relativePath(const std::string& file) const;
  // The frame to blame: the innermost in the user's sources, or the nearest thing to that. Null for an empty stack.
  const MessageFrame* placeOf(const MessageStack& stack) const;
  // With its path cut to the root, and its plain name.
  MessageFrame shortened(MessageFrame frame) const;
  // The lines around a frame's by number, fit to show. Empty if the file is not under the root, or is hidden.
  std::map<uint32_t, std::string> excerpt(const MessageFrame& frame) const;

 private:
  std::filesystem::path root_;
  std::vector<std::string> skipped_;
  bool mayRead_;
  mutable std::map<std::string, std::string> relativePaths_;
};

}  // namespace copyguard
