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
  std::vector<std::string> skippedFrames;
};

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
  bool verify = false;
};

struct ReplayOptions {
  std::string file;
  std::string device;     // a part of its name, or empty
  std::string minimized;  // where to save it, or empty to replay once
  double timeout = 60;
};

int run(const RunOptions& options);
int replay(const ReplayOptions& replaying, RunOptions options);
// The process that `replay` starts, and that a driver may take down.
int replayHere(const ReplayOptions& replaying);
int convertReports(const std::vector<std::string>& paths, const Outputs& outputs);
int explain(const std::string& name);
int listRules(bool markdown);
int doctor();

}  // namespace copyguard
