// The processes of one test of `--each`, and the end of their output.
#pragma once

#include <chrono>

#include "base/system/children.h"

namespace copyguard {

class TestProcess {
 public:
  static constexpr size_t kOutputKept = 4096;

  // Throws std::runtime_error if the command cannot be started.
  TestProcess(std::vector<std::string> command, const HeldSignals& signals)
      : child_(std::move(command), signals, true) {}
  ~TestProcess();
  TestProcess(const TestProcess&) = delete;
  TestProcess& operator=(const TestProcess&) = delete;

  // Reads what output there is, and returns the status once the test has ended.
  std::optional<int> poll();
  // Sends `signal` to all its processes, or aborts them if there is none. Those that outlast `grace` are killed.
  void stop(std::optional<int> signal, std::chrono::seconds grace);

  bool wasStopped() const { return deadline_.has_value(); }
  const Child* child() const { return &child_; }
  std::string lastOutput(size_t mostBytes = kOutputKept) const;
  std::chrono::duration<double> age() const { return Clock::now() - start_; }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
  std::optional<Clock::time_point> deadline_;
  Child child_;
  std::string output_;
};

}  // namespace copyguard
