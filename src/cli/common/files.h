// The files that users hand us, and those that we write for them. Names are UTF-8. Everything here throws Failure.
#pragma once

#include <filesystem>
#include <fstream>
#include <string>

#include "base/text/decode.h"

namespace copyguard {

// As UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
std::string readText(const std::string& name, const TextLimits& limits = {});
// For suppression files and lists of tests: far more than any has, and little enough to refuse a wrong file at once.
inline constexpr TextLimits kLimitsOfLists{.fileMebibytes = 256, .lineMebibytes = 16};
// Throws for a folder too.
std::ifstream openToRead(const std::string& name);

std::string absoluteName(const std::string& name);
// With links followed.
std::string resolvedName(const std::string& name);
bool isSameFile(const std::string& a, const std::string& b);
// Finds out before a long run whether its result can be saved, and leaves the file as it is.
void requireWritable(const std::string& name);
// Replaces the file in one step, so that a failure leaves the old one whole.
void writeFile(const std::string& name, const std::string& content);

// A new, empty file that goes when this does.
class TemporaryFile {
 public:
  explicit TemporaryFile(std::string_view extension = {});
  // With a path of these two parts.
  TemporaryFile(const std::string& start, std::string_view end);
  ~TemporaryFile();
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// Of the layers that were built or installed with this program.
struct OwnManifests {
  std::string layer;
  std::string tap;
};
OwnManifests ownManifests();

}  // namespace copyguard
