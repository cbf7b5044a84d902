#include "cli/run/test_process.h"

#include <algorithm>

#include "base/messages/message.h"

namespace copyguard {

TestProcess::~TestProcess() {
  // A test that ended by itself may have meant to leave a server running.
  if (wasStopped() || !child_.status()) child_.kill();
}

std::optional<int> TestProcess::poll() {
  const std::optional<int> status = child_.status();
  // One pipeful at a time, so that a test that never stops printing does not hold up the others.
  output_ += child_.readOutput();
  if (output_.size() > kOutputKept) output_.erase(0, output_.size() - kOutputKept);
  // A script that was stopped ends before the program in it has reported.
  if (deadline_ && Clock::now() < *deadline_) return child_.outputHasEnded() ? status : std::nullopt;
  if (deadline_ && !status) child_.kill();
  return status;
}

void TestProcess::stop(std::optional<int> signal, std::chrono::seconds grace) {
  signal ? child_.send(*signal) : child_.abort();
  deadline_ = std::min(deadline_.value_or(Clock::time_point::max()), Clock::now() + grace);
}

std::string TestProcess::lastOutput(size_t mostBytes) const {
  const std::string_view end = std::string_view(output_).substr(output_.size() - std::min(output_.size(), mostBytes));
  const size_t firstLineEnd = end.find('\n');
  const bool startsMidLine = end.size() == mostBytes && firstLineEnd < mostBytes / 2;
  const std::string text = printableBlock(end.substr(startsMidLine ? firstLineEnd + 1 : 0));
  return text.empty() || text.ends_with('\n') ? text : text + '\n';
}

}  // namespace copyguard
