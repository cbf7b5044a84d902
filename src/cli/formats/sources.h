// The user's source files, as debug information names them.
#pragma once

#include <filesystem>
#include <map>

#include "report/message.h"

namespace copyguard {

// The checkout that the findings' files are in, else the working directory. Empty if no finding has a file.
std::string guessSourceRoot(const std::vector<Message>& findings);

// Of the C++ library or Vulkan-Hpp, which only pass a call on.
bool isLibraryFrame(const MessageFrame& frame);

// The file name in a command's first word. Without ".exe", so that one suppression serves both systems.
std::string programName(const std::string& path);

class Sources {
 public:
  explicit Sources(const std::string& root);

  // Empty if the file is not under the root.
  const std::string& relativePath(const std::string& file) const;
  // The frame to blame: the innermost in the user's sources, or the nearest thing to that. Null for an empty stack.
  const MessageFrame* placeOf(const MessageStack& stack) const;
  // With its path cut to the root, and its plain name.
  MessageFrame shortened(MessageFrame frame) const;
  // The lines around a frame's by number, fit to show. Empty if the file is not there.
  std::map<uint32_t, std::string> excerpt(const MessageFrame& frame) const;

 private:
  std::filesystem::path root_;
  mutable std::map<std::string, std::string> relativePaths_;
};

}  // namespace copyguard
