// What the parts of `copyguard replay` share.
#pragma once

#include "capture/capture.h"
#include "cli/commands.h"

namespace copyguard {

// How the process of a replay ends, besides 0, kOwnFailure and a signal.
inline constexpr int kLostDevice = 1;
inline constexpr int kHung = 124;

// Throws Failure.
Capture loadCapture(const std::string& path);
// Replays `file` in a process of its own.
std::vector<std::string> workerCommand(const ReplayOptions& replaying, const std::string& file);

int minimize(const Capture& capture, const ReplayOptions& replaying);

}  // namespace copyguard
