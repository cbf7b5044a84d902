// `copyguard replay`, and what its parts share.
#pragma once

#include "base/capture_format/capture.h"
#include "cli/run/run.h"

namespace copyguard {

struct ReplayOptions {
  std::string file;
  std::string device;     // a part of its name, or empty
  std::string minimized;  // where to save it, or empty to replay once
  double timeout = 60;
};

// These two return the exit status, and throw Failure.
int replay(const ReplayOptions& replaying, RunOptions options);
// The process that `replay` starts, and that a driver may take down.
int replayHere(const ReplayOptions& replaying);

// How the process of a replay ends, besides 0, kOwnFailure and a signal.
inline constexpr int kLostDevice = 1;
inline constexpr int kHung = 124;

// Throws Failure.
Capture loadCapture(const std::string& path);
// Replays `file` in a process of its own.
std::vector<std::string> workerCommand(const ReplayOptions& replaying, const std::string& file);

int minimize(const Capture& capture, const ReplayOptions& replaying);

}  // namespace copyguard
