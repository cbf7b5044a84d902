// Starts the user's program, with our environment.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace copyguard {

// Blocks the signals that would end us, and SIGCHLD, for good: neither a late signal nor a closed pipe may keep the
// reports from being saved.
class HeldSignals {
 public:
  HeldSignals();
  ~HeldSignals();
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;

  struct Signal {
    int number;
    bool fromTerminal;
  };
  // Sleeps a few milliseconds at most, and less if a child ends or one of `descriptors` has input.
  std::optional<Signal> wait(const std::vector<int>& descriptors = {}) const;
  const sigset_t& originalMask() const { return original_; }

 private:
  sigset_t original_{};
  int descriptor_ = -1;
};

// With `output`, the program gets a process group of its own, no input, and that descriptor as stdout and stderr.
// Throws Failure if it cannot be started.
pid_t startProgram(std::vector<std::string> command, const HeldSignals& signals, std::optional<int> output = {});
// As a shell would give it, or none while the program runs.
std::optional<int> statusOf(pid_t program);

// Passes signals on, calls `whileRunning` every few milliseconds, and returns the program's status.
int runProgram(std::vector<std::string> command, const std::function<void()>& whileRunning);

}  // namespace copyguard
