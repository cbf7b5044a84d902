#include "base/system/linux/watcher.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>
#include <vector>

namespace copyguard {
namespace {

std::vector<int> numbersIn(const char* folder) {
  std::vector<int> numbers;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name.find_first_not_of("0123456789") == std::string::npos) numbers.push_back(std::stoi(name));
  }
  return numbers;
}

// A process that is stopped can neither start another nor leave its children to init.
void killTree(pid_t root) {
  std::set<pid_t> stopped;
  for (bool hasGrown = true; hasGrown;) {
    hasGrown = false;
    for (const pid_t process : treeOf(root)) {
      if (stopped.insert(process).second && kill(process, SIGSTOP) == 0) hasGrown = true;
    }
  }
  for (const pid_t process : stopped) kill(process, SIGKILL);
}

// In a group of its own, it is out of reach of whoever kills ours.
[[noreturn]] void watchOver(int input) {
  setpgid(0, 0);
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, nullptr);
  for (const int inherited : numbersIn("/proc/self/fd")) {
    if (inherited != input) close(inherited);
  }
  // Backwards by kind, so that files come last.
  std::set<std::string, std::greater<>> leftovers;
  std::array<char, PATH_MAX + 1> message{};
  for (ssize_t length = 0; (length = read(input, message.data(), message.size())) > 0;) {
    if (const auto [known, isNew] = leftovers.emplace(message.data(), length); !isNew) leftovers.erase(known);
  }
  for (const std::string& leftover : leftovers) {
    const auto kind = static_cast<Leftover>(leftover.front());
    if (kind == Leftover::Group) kill(-std::stoi(leftover.substr(1)), SIGKILL);
    if (kind == Leftover::ProcessTree) killTree(std::stoi(leftover.substr(1)));
    if (kind == Leftover::File) unlink(&leftover[1]);
  }
  _exit(0);
}

}  // namespace

void nameToWatcher(Leftover kind, const std::string& name) {
  static const int toWatcher = [] {
    std::array<int, 2> ends{-1, -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) == 0 && fork() == 0) {
      close(ends[1]);
      watchOver(ends[0]);
    }
    close(ends[0]);
    return ends[1];
  }();
  const std::string message = static_cast<char>(kind) + name;
  send(toWatcher, message.data(), message.size(), MSG_NOSIGNAL);
}

std::set<pid_t> treeOf(pid_t root) {
  std::multimap<pid_t, pid_t> children;
  for (const pid_t process : numbersIn("/proc")) {
    std::ifstream status("/proc/" + std::to_string(process) + "/status");
    for (std::string line; std::getline(status, line);) {
      if (line.starts_with("PPid:")) children.emplace(std::stoi(line.substr(5)), process);
    }
  }
  std::set<pid_t> tree{root};
  for (std::vector<pid_t> parents{root}; !parents.empty();) {
    auto [child, end] = children.equal_range(parents.back());
    parents.pop_back();
    for (; child != end; ++child) {
      if (tree.insert(child->second).second) parents.push_back(child->second);
    }
  }
  return tree;
}

}  // namespace copyguard
