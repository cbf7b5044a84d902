// Known findings that do not fail a run. docs/formats.md describes the file.
#pragma once

#include <filesystem>

#include "report/message.h"

namespace copyguard {

class Suppressions {
 public:
  // Throws Failure, which names every bad line.
  void load(const std::filesystem::path& path);

  bool accept(const Message& finding);
  // As "file:line: entry".
  std::vector<std::string> unused() const;

  // A file that accepts these findings.
  static std::string baseline(const std::vector<Message>& findings);

 private:
  // The patterns are fnmatch's.
  struct Entry {
    std::string id;
    std::optional<std::string> object;
    std::optional<std::string> label;
    std::string place;
    bool used = false;
  };

  static std::optional<Entry> parse(std::string_view line);

  std::vector<Entry> entries_;
};

}  // namespace copyguard
