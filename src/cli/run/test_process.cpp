#include "cli/run/test_process.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>
#include <utility>

#include "cli/failure.h"
#include "report/message.h"

namespace copyguard {
namespace {

constexpr size_t kOutputKept = 4096;

}  // namespace

TestProcess::TestProcess(std::vector<std::string> command, const HeldSignals& signals) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw Failure("cannot make a pipe: " + std::generic_category().message(errno));
  }
  try {
    leader_ = startProgram(std::move(command), signals, ends[1]);
  } catch (const Failure&) {
    std::ranges::for_each(ends, close);
    throw;
  }
  close(ends[1]);
  pipe_ = ends[0];
  fcntl(pipe_, F_SETFL, O_NONBLOCK);
}

TestProcess::~TestProcess() {
  // A test that ended by itself may have meant to leave a server running.
  if (!status_ || wasStopped()) kill(-leader_, SIGKILL);
  if (pipe_ >= 0) close(pipe_);
}

void TestProcess::readOutput() {
  // One pipeful at a time, so that a test that never stops printing does not hold up the others.
  std::array<char, 65536> piece{};
  const ssize_t length = pipe_ < 0 ? -1 : read(pipe_, piece.data(), piece.size());
  if (length == 0) close(std::exchange(pipe_, -1));
  if (length <= 0) return;
  output_.append(piece.data(), length);
  if (output_.size() > kOutputKept) output_.erase(0, output_.size() - kOutputKept);
}

std::optional<int> TestProcess::poll() {
  if (!status_) status_ = statusOf(leader_);
  readOutput();
  // A script that was stopped ends before the program in it has reported.
  if (deadline_ && Clock::now() < *deadline_) return pipe_ < 0 ? status_ : std::nullopt;
  if (deadline_ && !status_) {
    kill(-leader_, SIGKILL);
    kill(leader_, SIGKILL);  // It may have left its group.
  }
  return status_;
}

void TestProcess::stop(int signal, std::chrono::seconds grace) {
  kill(-leader_, signal);
  deadline_ = std::min(deadline_.value_or(Clock::time_point::max()), Clock::now() + grace);
}

std::string TestProcess::lastOutput() const {
  const size_t firstLineEnd = output_.find('\n');
  const bool startsMidLine = output_.size() == kOutputKept && firstLineEnd < kOutputKept / 2;
  const std::string text = printableBlock(std::string_view(output_).substr(startsMidLine ? firstLineEnd + 1 : 0));
  return text.empty() || text.ends_with('\n') ? text : text + '\n';
}

}  // namespace copyguard
