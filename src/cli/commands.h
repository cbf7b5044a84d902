// The subcommands. Each returns its exit status, and throws Failure for what is our own failure.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace copyguard {

// An empty path means that the format is not wanted.
struct Outputs {
  std::string json;
  std::string junit;
  std::string sarif;
  std::string html;
  std::string baseline;
  std::string sourceRoot;  // empty to have it guessed
};

struct RunOptions {
  std::vector<std::string> command;
  Outputs outputs;
  std::vector<std::string> suppressions;
  std::string dump;
  std::optional<std::string> each;
  size_t jobs = 1;
  double timeout = 0;  // in seconds, or 0 for none
  int errorExitCode = 1;
  bool requireCopies = false;
  bool strict = false;
  bool khronos = false;
  bool sync = false;
  bool verify = false;
};

int run(const RunOptions& options);
int convertReport(const std::string& path, const Outputs& outputs);
int explain(const std::string& name);
int listRules(bool markdown);
int doctor();

}  // namespace copyguard
