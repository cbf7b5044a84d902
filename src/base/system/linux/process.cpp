#include "base/system/process.h"

#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace copyguard {
namespace {

std::vector<std::string> readCommandLine(const std::string& process) {
  std::vector<std::string> words;
  std::ifstream file("/proc/" + process + "/cmdline");
  for (std::string word; std::getline(file, word, '\0');) words.push_back(word);
  if (words.empty() || !std::filesystem::path(words[0]).filename().string().starts_with("ld-linux")) return words;
  size_t program = 1;
  while (program < words.size() && words[program].starts_with("--")) {
    program += words[program] == "--inhibit-cache" ? 1 : 2;
  }
  if (program < words.size()) words.erase(words.begin(), words.begin() + static_cast<ptrdiff_t>(program));
  return words;
}

// Empty if it has none that we may see.
std::string parentOf(const std::string& process) {
  std::ifstream status("/proc/" + process + "/status");
  std::string word;
  while (status >> word && word != "PPid:") {
  }
  return status >> word && word != "0" ? word : "";
}

}  // namespace

int64_t processId() { return getpid(); }

const std::vector<std::string>& commandLine() {
  static const auto& words = *new std::vector(readCommandLine("self"));
  return words;
}

std::vector<std::string> commandLineStartedBy(std::string_view starter) {
  constexpr int kMostAncestors = 16;
  std::vector<std::string> ofChild = commandLine();
  std::string process = "self";
  for (int i = 0; i < kMostAncestors && !(process = parentOf(process)).empty(); ++i) {
    std::vector<std::string> words = readCommandLine(process);
    if (!words.empty() && std::filesystem::path(words[0]).filename() == starter) return ofChild;
    ofChild = std::move(words);
  }
  return commandLine();
}

std::vector<std::string> enterProgram(int argc, char** argv) { return {argv, argv + argc}; }

std::optional<std::string> variable(const std::string& name) {
  const char* value = std::getenv(name.c_str());
  return value ? std::optional<std::string>(value) : std::nullopt;
}

void setVariable(const std::string& name, const std::optional<std::string>& value) {
  value ? setenv(name.c_str(), value->c_str(), 1) : unsetenv(name.c_str());
}

std::vector<std::string> variableNames() {
  std::vector<std::string> names;
  for (char** entry = environ; entry && *entry; ++entry) names.emplace_back(*entry, std::strcspn(*entry, "="));
  return names;
}

char listSeparator() { return ':'; }

std::string layerPathRemedy(const std::vector<std::string>& /*manifests*/) { return {}; }

std::optional<size_t> terminalWidth() {
  if (isatty(STDERR_FILENO) == 0 || variable("TERM") == "dumb") return std::nullopt;
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0 ? size.ws_col : 80;
}

// A debugger shows stderr.
void tellDebugger(const std::string& /*text*/) {}

void breakIntoDebugger() { (void)std::raise(SIGTRAP); }

// The kernel does the reading.
bool readWhatIsMapped(const void* from, std::span<std::byte> into) {
  constexpr uintptr_t kSmallestPage = 4096;
  // A read ends only between two of these.
  std::array<iovec, 4> pages{};
  auto start = reinterpret_cast<uintptr_t>(from);
  for (iovec& page : pages) {
    page = {reinterpret_cast<void*>(start), kSmallestPage - start % kSmallestPage};
    start += page.iov_len;
  }
  const iovec target{into.data(), into.size()};
  return process_vm_readv(getpid(), &target, 1, pages.data(), pages.size(), 0) > 0;
}

}  // namespace copyguard
