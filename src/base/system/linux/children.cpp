#include "base/system/children.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <set>
#include <system_error>
#include <utility>

#include "base/system/linux/watcher.h"

namespace copyguard {
namespace {

[[noreturn]] void failTo(const std::string& action, int error = errno) {
  throw std::runtime_error(fmt::format("cannot {}: {}", action, std::generic_category().message(error)));
}

bool asksToStop(int signal) { return signal == SIGHUP || signal == SIGINT || signal == SIGQUIT || signal == SIGTERM; }

bool isIgnoredHangUp(int signal) {
  struct sigaction action{};
  return signal == SIGHUP && sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

}  // namespace

struct HeldSignals::State {
  sigset_t originalMask{};
  int descriptor = -1;
};

struct Child::State {
  void tellWatcher() const { nameToWatcher(apart ? Leftover::Group : Leftover::ProcessTree, std::to_string(leader)); }

  pid_t leader = 0;
  bool apart = false;
  int output = -1;
  std::optional<int> status;
  std::set<pid_t> treeWhenStopped;
  int stopSignal = 0;
};

HeldSignals::HeldSignals() : state_(std::make_unique<State>()) {
  sigset_t held;
  sigemptyset(&held);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGPIPE}) {
    sigaddset(&held, signal);
  }
  sigprocmask(SIG_BLOCK, &held, &state_->originalMask);
  (void)std::signal(SIGCHLD, SIG_DFL);
  state_->descriptor = signalfd(-1, &held, SFD_NONBLOCK | SFD_CLOEXEC);
  if (state_->descriptor < 0) failTo("watch for signals");
}

HeldSignals::~HeldSignals() { close(state_->descriptor); }

std::optional<Signal> HeldSignals::wait(const std::vector<const Child*>& children) const {
  constexpr int kMilliseconds = 20;
  std::vector<pollfd> watched{{state_->descriptor, POLLIN, 0}};
  for (const Child* child : children) watched.push_back({child->state_->output, POLLIN, 0});
  poll(watched.data(), watched.size(), kMilliseconds);
  signalfd_siginfo info{};
  while (read(state_->descriptor, &info, sizeof(info)) == sizeof(info)) {
    const auto number = static_cast<int>(info.ssi_signo);
    if (number != SIGCHLD && number != SIGPIPE) {
      return Signal{number, info.ssi_code == SI_KERNEL, isIgnoredHangUp(number), asksToStop(number)};
    }
  }
  return std::nullopt;
}

Child::Child(std::vector<std::string> command, const HeldSignals& signals, bool apart)
    : state_(std::make_unique<State>(State{.apart = apart})) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& argument) { return argument.data(); });
  std::array<int, 2> ends{-1, -1};
  if (apart && pipe2(ends.data(), O_CLOEXEC) != 0) failTo("make a pipe");
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &signals.state_->originalMask);
  posix_spawnattr_setflags(&attributes,
                           apart ? POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP : POSIX_SPAWN_SETSIGMASK);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (apart) {
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
  }
  const int error = posix_spawnp(&state_->leader, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  if (apart) close(ends[1]);
  if (apart && error != 0) close(ends[0]);
  if (error != 0) failTo("run " + command[0], error);
  state_->output = ends[0];
  state_->tellWatcher();
}

Child::~Child() {
  // A script that a signal ends leaves the program in it running. A number outside our group may have been reused.
  for (const pid_t process : state_->treeWhenStopped) {
    if (process != state_->leader && getpgid(process) == getpgrp()) ::kill(process, state_->stopSignal);
  }
  state_->tellWatcher();
  if (!outputHasEnded()) close(state_->output);
}

std::optional<int> Child::status() {
  int status = 0;
  if (!state_->status && waitpid(state_->leader, &status, WNOHANG) == state_->leader) {
    state_->status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  }
  return state_->status;
}

std::string Child::readOutput() {
  std::array<char, 65536> piece{};
  const ssize_t length = outputHasEnded() ? -1 : read(state_->output, piece.data(), piece.size());
  if (length == 0) close(std::exchange(state_->output, -1));
  return {piece.data(), static_cast<size_t>(std::max<ssize_t>(length, 0))};
}

bool Child::outputHasEnded() const { return state_->output < 0; }

void Child::send(int signal) {
  if (!state_->apart && asksToStop(signal) && !isIgnoredHangUp(signal)) {
    state_->treeWhenStopped = treeOf(state_->leader);
    state_->stopSignal = signal;
  }
  ::kill(state_->apart ? -state_->leader : state_->leader, signal);
}

void Child::abort() { send(SIGABRT); }

void Child::kill() {
  send(SIGKILL);
  // It may have left its group.
  if (!state_->status) ::kill(state_->leader, SIGKILL);
}

bool isCrash(int status) { return status > 128 && status < 128 + NSIG; }

void toggleRemovalIfKilled(const std::string& path) { nameToWatcher(Leftover::File, path); }

}  // namespace copyguard
