// Each connection carries one question and its answer, as texts that each end with a zero byte. The question is a path,
// that file's identity and an offset. The answer is the symbol and then, for each frame, its function, file and line;
// or nothing, if the service sees another file. A last text tells a whole answer from one that was cut off.
#include "base/system/frame_service.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <filesystem>
#include <random>

#include "base/system/linux/frame_client.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

using Texts = std::vector<std::string>;

constexpr const char* kServiceVariable = "COPYGUARD_FRAME_SERVICE";
constexpr const char* kEndOfAnswer = "end";
// Debug information may come from a server, and other programs may be first.
constexpr time_t kSecondsForAnswer = 120;
constexpr time_t kSecondsForQuestion = 2;
constexpr size_t kMostOpenModules = 64;

class Socket {
 public:
  explicit Socket(int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) : descriptor_(descriptor) {}
  ~Socket() { close(descriptor_); }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  int descriptor() const { return descriptor_; }

  // `attach` is bind or connect. The name is an abstract one, which needs no disk and leaves nothing behind.
  bool attachTo(const std::string& name, decltype(&connect) attach) const {
    sockaddr_un address{AF_UNIX, {}};
    const size_t length = name.copy(&address.sun_path[1], sizeof(address.sun_path) - 1);
    return attach(descriptor_, reinterpret_cast<const sockaddr*>(&address),
                  offsetof(sockaddr_un, sun_path) + 1 + length) == 0;
  }

  // Any user can reach such a name.
  bool isToOwnUser() const {
    ucred peer{};
    socklen_t size = sizeof(peer);
    return getsockopt(descriptor_, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
  }

  void limitWaits(time_t seconds) const {
    const timeval limit{seconds, 0};
    for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
      setsockopt(descriptor_, SOL_SOCKET, option, &limit, sizeof(limit));
    }
  }

  void sendAll(const Texts& texts) const {
    std::string bytes;
    for (const std::string& text : texts) bytes += text + '\0';
    for (std::string_view rest = bytes; !rest.empty();) {
      const ssize_t sent = send(descriptor_, rest.data(), rest.size(), MSG_NOSIGNAL);
      if (sent < 0 && errno != EINTR) break;
      if (sent > 0) rest.remove_prefix(static_cast<size_t>(sent));
    }
    shutdown(descriptor_, SHUT_WR);
  }

  Texts receiveAll() const {
    Texts texts(1);
    std::array<char, 4096> piece{};
    for (ssize_t length = 0; (length = read(descriptor_, piece.data(), piece.size())) != 0;) {
      if (length < 0 && errno != EINTR) return {};
      for (ssize_t i = 0; i < length; ++i) {
        if (piece[i] == 0) texts.emplace_back();
        if (piece[i] != 0) texts.back() += piece[i];
      }
    }
    texts.pop_back();
    return texts;
  }

 private:
  const int descriptor_;
};

Texts answerTo(const Texts& question, const Libdw& library, std::map<std::string, ModuleDebugInfo>& opened) {
  if (question.size() != 3 || question[1].empty()) return {};
  if (!opened.contains(question[1])) {
    if (identityOfFile(question[0]) != question[1]) return {};
    if (opened.size() == kMostOpenModules) opened.clear();
  }
  ModuleDebugInfo& info = opened.try_emplace(question[1], library, question[0]).first->second;
  const CodePlace place = info.placeOf(std::strtoull(question[2].c_str(), nullptr, 10));
  Texts answer{place.symbol};
  for (const Frame& frame : place.frames) {
    answer.insert(answer.end(), {frame.function, frame.file, std::to_string(frame.line)});
  }
  return answer;
}

enum class ServiceState : uint8_t { NotAsked, Answers, Absent };
constinit std::atomic<ServiceState> serviceState = ServiceState::NotAsked;

Texts ask(const Texts& question) {
  const std::optional<std::string> name = variable(kServiceVariable);
  Texts answer;
  if (name) {
    const Socket service;
    service.limitWaits(kSecondsForAnswer);
    if (service.attachTo(*name, connect) && service.isToOwnUser()) {
      service.sendAll(question);
      answer = service.receiveAll();
    }
  }
  const bool isWhole = !answer.empty() && answer.back() == kEndOfAnswer;
  serviceState = isWhole ? ServiceState::Answers : ServiceState::Absent;
  answer.resize(isWhole ? answer.size() - 1 : 0);
  return answer;
}

}  // namespace

std::string identityOfFile(const std::string& path) {
  struct stat file{};
  if (stat(path.c_str(), &file) != 0 || !S_ISREG(file.st_mode)) return {};
  return fmt::format("{} {} {} {}.{}", file.st_dev, file.st_ino, file.st_size, file.st_mtim.tv_sec,
                     file.st_mtim.tv_nsec);
}

void offerFrameService(const std::function<void(const std::string&)>& start) {
  const std::string name = fmt::format("copyguard-frames-{}-{:08x}", processId(), std::random_device()());
  // The service inherits it, and we keep none, so a question fails at once if the service has gone.
  const Socket listener(socket(AF_UNIX, SOCK_STREAM, 0));
  if (!listener.attachTo(name, bind) || listen(listener.descriptor(), SOMAXCONN) != 0) return;
  // That path is meant for the program, and may lead to its driver's libelf.
  const std::optional<std::string> libraries = variable("LD_LIBRARY_PATH");
  setVariable("LD_LIBRARY_PATH", std::nullopt);
  start(std::to_string(listener.descriptor()));
  setVariable("LD_LIBRARY_PATH", libraries);
  setVariable(kServiceVariable, name);
}

void serveFrames(const std::string& handle) {
  const Socket listener(std::stoi(handle));
  std::map<std::string, ModuleDebugInfo> opened;
  for (const Libdw* library = libdw(); library;) {
    const Socket program(accept4(listener.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
    if (program.descriptor() < 0 && errno != EINTR && errno != ECONNABORTED) return;
    if (!program.isToOwnUser()) continue;
    program.limitWaits(kSecondsForQuestion);
    Texts answer = answerTo(program.receiveAll(), *library, opened);
    answer.emplace_back(kEndOfAnswer);
    program.sendAll(answer);
  }
}

bool hasFrameService() noexcept try {
  if (serviceState == ServiceState::NotAsked) ask({});
  return serviceState == ServiceState::Answers;
} catch (const std::exception&) {
  return false;
}

std::optional<CodePlace> askFrameService(const std::string& path, const std::string& identity, uint64_t offset) {
  if (!hasFrameService()) return std::nullopt;
  std::error_code ignored;
  const Texts answer = ask({std::filesystem::absolute(path, ignored), identity, std::to_string(offset)});
  if (answer.empty()) return std::nullopt;
  CodePlace place{.symbol = answer[0]};
  for (size_t i = 1; i + 2 < answer.size(); i += 3) {
    place.frames.push_back(
        {answer[i], answer[i + 1], static_cast<uint32_t>(std::strtoul(answer[i + 2].c_str(), nullptr, 10))});
  }
  return place;
}

}  // namespace copyguard
