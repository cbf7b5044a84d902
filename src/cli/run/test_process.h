// The processes of one test of `--each`, and the end of their output.
#pragma once

#include <chrono>

#include "cli/run/process.h"

namespace copyguard {

class TestProcess {
 public:
  // Throws Failure if the command cannot be started.
  TestProcess(std::vector<std::string> command, const HeldSignals& signals);
  ~TestProcess();
  TestProcess(const TestProcess&) = delete;
  TestProcess& operator=(const TestProcess&) = delete;

  // Reads what output there is, and returns the status once the test has ended.
  std::optional<int> poll();
  // Sends `signal` to all its processes. Those that outlast `grace` are killed.
  void stop(int signal, std::chrono::seconds grace);

  bool wasStopped() const { return deadline_.has_value(); }
  // Negative once the output has ended.
  int outputDescriptor() const { return pipe_; }
  std::string lastOutput() const;
  std::chrono::duration<double> age() const { return Clock::now() - start_; }

 private:
  using Clock = std::chrono::steady_clock;

  void readOutput();

  Clock::time_point start_ = Clock::now();
  std::optional<Clock::time_point> deadline_;
  pid_t leader_ = 0;
  std::optional<int> status_;
  int pipe_ = -1;
  std::string output_;
};

}  // namespace copyguard
