// `copyguard run`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/formats/outputs.h"

namespace copyguard {

struct RunOptions {
  std::vector<std::string> command;
  Outputs outputs;
  std::vector<std::string> suppressions;
  std::vector<std::string> inputs;  // that no report may replace
  std::string dump;
  std::string capture;
  std::string emulate;  // a value of the setting, or empty
  std::string testName;
  std::optional<std::string> each;
  size_t jobs = 1;
  double timeout = 0;  // in seconds, or 0 for none
  int errorExitCode = 1;
  bool requireCopies = false;
  bool strict = false;
  bool khronos = false;
  bool sync = false;
  std::vector<std::string> shaders;  // the value of each --shaders
  bool host = false;
  bool uninitialized = false;
  bool all = false;  // of the last four
  bool verify = false;
};

// Returns the exit status. Throws Failure.
int run(const RunOptions& options);

}  // namespace copyguard
