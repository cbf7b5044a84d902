#include "system/children.h"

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
#include <tuple>
#include <utility>

namespace copyguard {
namespace {

[[noreturn]] void failTo(const std::string& action, int error = errno) {
  throw std::runtime_error(fmt::format("cannot {}: {}", action, std::generic_category().message(error)));
}

bool isIgnoredHangUp(int signal) {
  struct sigaction action{};
  return signal == SIGHUP && sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

// A process that kills the groups which we have named to it, once we are gone without having taken them back.
[[noreturn]] void watchOver(int input) {
  setpgid(0, 0);
  for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) close(standard);
  std::set<pid_t> groups;
  for (pid_t group = 0; read(input, &group, sizeof(group)) == sizeof(group);) {
    if (groups.erase(group) == 0) groups.insert(group);
  }
  for (const pid_t group : groups) kill(-group, SIGKILL);
  _exit(0);
}

// A group of its own is out of reach of whoever kills ours. Naming it a second time takes it back.
void nameToWatcher(pid_t group) {
  static const int toWatcher = [] {
    std::array<int, 2> ends{-1, -1};
    if (pipe2(ends.data(), O_CLOEXEC) == 0 && fork() == 0) {
      close(ends[1]);
      watchOver(ends[0]);
    }
    close(ends[0]);
    return ends[1];
  }();
  std::ignore = write(toWatcher, &group, sizeof(group));
}

}  // namespace

struct HeldSignals::State {
  sigset_t originalMask{};
  int descriptor = -1;
};

struct Child::State {
  pid_t leader = 0;
  bool apart = false;
  int output = -1;
  std::optional<int> status;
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
      return Signal{number, info.ssi_code == SI_KERNEL, isIgnoredHangUp(number)};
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
  if (apart) nameToWatcher(state_->leader);
}

Child::~Child() {
  if (state_->apart) nameToWatcher(state_->leader);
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

void Child::send(int signal) { ::kill(state_->apart ? -state_->leader : state_->leader, signal); }

void Child::abort() { send(SIGABRT); }

void Child::kill() {
  send(SIGKILL);
  // It may have left its group.
  if (!state_->status) ::kill(state_->leader, SIGKILL);
}

bool isCrash(int status) { return status > 128; }

}  // namespace copyguard
