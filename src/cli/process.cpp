#include "cli/process.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <sstream>
#include <system_error>

#include "cli/run_report.h"

namespace copyguard {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

pid_t spawn(std::vector<std::string>& command, const sigset_t& mask) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& argument) { return argument.data(); });
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &mask);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], nullptr, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  if (error != 0) throw Failure(fmt::format("cannot run {}: {}", command[0], std::generic_category().message(error)));
  return child;
}

}  // namespace

int runProgram(std::vector<std::string> command, const std::function<void()>& whileRunning) {
  // These stay blocked afterwards, so that neither a late signal nor a closed pipe keeps the reports from being saved.
  sigset_t watched;
  sigset_t original;
  sigemptyset(&watched);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGPIPE}) {
    sigaddset(&watched, signal);
  }
  sigprocmask(SIG_BLOCK, &watched, &original);
  (void)std::signal(SIGCHLD, SIG_DFL);
  const pid_t child = spawn(command, original);

  int status = 0;
  while (waitpid(child, &status, WNOHANG) != child) {
    whileRunning();
    constexpr timespec kTick{0, 20'000'000};
    siginfo_t info{};
    const int signal = sigtimedwait(&watched, &info, &kTick);
    // What the terminal sends reaches the program anyway, as a member of our process group.
    if (signal > 0 && signal != SIGCHLD && signal != SIGPIPE && info.si_code != SI_KERNEL) kill(child, signal);
  }
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

void addLayerFolder(const std::string& folder) {
  // The loader ignores VK_ADD_LAYER_PATH when VK_LAYER_PATH is set.
  const char* name = std::getenv("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  const std::string others = variable(name);
  setenv(name, (others.empty() ? folder : folder + ":" + others).c_str(), 1);
}

void enableLayers(const std::vector<std::string>& first, const std::string& last) {
  std::vector<std::string> layers = first;
  std::istringstream own(variable("VK_INSTANCE_LAYERS") + ":" + last);
  for (std::string layer; std::getline(own, layer, ':');) {
    if (!layer.empty() && std::ranges::find(layers, layer) == layers.end()) layers.push_back(layer);
  }
  setenv("VK_INSTANCE_LAYERS", fmt::to_string(fmt::join(layers, ":")).c_str(), 1);
}

}  // namespace copyguard
