#include "cli/run/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "cli/failure.h"

namespace copyguard {

HeldSignals::HeldSignals() {
  sigset_t held;
  sigemptyset(&held);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGPIPE}) {
    sigaddset(&held, signal);
  }
  sigprocmask(SIG_BLOCK, &held, &original_);
  (void)std::signal(SIGCHLD, SIG_DFL);
  descriptor_ = signalfd(-1, &held, SFD_NONBLOCK | SFD_CLOEXEC);
  if (descriptor_ < 0) throw Failure("cannot watch for signals: " + std::generic_category().message(errno));
}

HeldSignals::~HeldSignals() { close(descriptor_); }

std::optional<HeldSignals::Signal> HeldSignals::wait(const std::vector<int>& descriptors) const {
  constexpr int kMilliseconds = 20;
  std::vector<pollfd> watched{{descriptor_, POLLIN, 0}};
  for (const int descriptor : descriptors) watched.push_back({descriptor, POLLIN, 0});
  poll(watched.data(), watched.size(), kMilliseconds);
  signalfd_siginfo info{};
  while (read(descriptor_, &info, sizeof(info)) == sizeof(info)) {
    if (info.ssi_signo != SIGCHLD && info.ssi_signo != SIGPIPE) {
      return Signal{static_cast<int>(info.ssi_signo), info.ssi_code == SI_KERNEL};
    }
  }
  return std::nullopt;
}

pid_t startProgram(std::vector<std::string> command, const HeldSignals& signals, std::optional<int> output) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& argument) { return argument.data(); });
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &signals.originalMask());
  posix_spawnattr_setflags(&attributes,
                           output ? POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP : POSIX_SPAWN_SETSIGMASK);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (output) {
    posix_spawn_file_actions_adddup2(&actions, *output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, *output, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  }
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  if (error != 0) throw Failure(fmt::format("cannot run {}: {}", command[0], std::generic_category().message(error)));
  return child;
}

std::optional<int> statusOf(pid_t program) {
  int status = 0;
  if (waitpid(program, &status, WNOHANG) != program) return std::nullopt;
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int runProgram(std::vector<std::string> command, const std::function<void()>& whileRunning) {
  const HeldSignals signals;
  const pid_t child = startProgram(std::move(command), signals);
  while (true) {
    if (const std::optional<int> status = statusOf(child)) return *status;
    whileRunning();
    // What the terminal sends reaches the program anyway, as a member of our process group.
    if (const auto signal = signals.wait(); signal && !signal->fromTerminal) kill(child, signal->number);
  }
}

}  // namespace copyguard
