#include "cli/files.h"

#include <fmt/format.h>
#include <iconv.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <sstream>

#include "cli/run_report.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

[[noreturn]] void failOn(const char* action, const fs::path& path, int error = errno) {
  throw Failure(fmt::format("cannot {} {}: {}", action, path.string(), std::generic_category().message(error)));
}

const char* wideEncodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  // Without a mark, the first character gives it away: our files start with an ASCII one.
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

std::string toUtf8(std::string bytes, const char* encoding, const fs::path& path) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) failOn("decode", path);
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t inLeft = bytes.size();
  size_t outLeft = text.size();
  iconv(converter, &in, &inLeft, &out, &outLeft);
  iconv_close(converter);
  if (inLeft != 0) {
    throw Failure(
        fmt::format("{} is not valid {} at byte {}; save it as UTF-8", path.string(), encoding, bytes.size() - inLeft));
  }
  text.resize(text.size() - outLeft);
  return text;
}

// Such as /dev/stdout, which cannot be replaced.
bool isDeviceOrPipe(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || path.string().starts_with("/dev/std") || path.string().starts_with("/dev/fd/");
}

}  // namespace

std::string readText(const fs::path& path) {
  if (fs::is_directory(path)) failOn("read", path, EISDIR);
  const std::ifstream file(path, std::ios::binary);
  if (!file) failOn("read", path);
  std::ostringstream stream;
  stream << file.rdbuf();
  std::string bytes = stream.str();
  if (const char* encoding = wideEncodingOf(bytes)) bytes = toUtf8(bytes, encoding, path);

  std::string text;
  for (std::string_view rest = bytes; !rest.empty();) {
    // Files that were joined have marks in the middle, and old Windows tools end one with Ctrl-Z.
    if (rest.starts_with("\xef\xbb\xbf") && (text.empty() || text.back() == '\n')) {
      rest.remove_prefix(3);
      continue;
    }
    if (!rest.starts_with("\r\n") && rest != "\x1a") text += rest.front() == '\r' ? '\n' : rest.front();
    rest.remove_prefix(1);
  }
  return text;
}

void requireWritable(const fs::path& path) {
  if (fs::is_directory(path)) failOn("write", path, EISDIR);
  const bool exists = fs::exists(path);
  if (exists && access(path.c_str(), W_OK) != 0) failOn("write", path);
  if (isDeviceOrPipe(path)) return;
  const fs::path folder = fs::weakly_canonical(fs::absolute(path)).parent_path();
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) failOn("write", path, error.value());
  if (access(folder.c_str(), W_OK | X_OK) != 0) failOn("write", path);
}

void writeFile(const fs::path& path, const std::string& content) {
  const bool inPlace = isDeviceOrPipe(path);
  const fs::path target = inPlace ? path : fs::weakly_canonical(path);
  const fs::path draft = inPlace ? path : fs::path(fmt::format("{}.{}.tmp", target.string(), getpid()));
  std::ofstream file(draft, inPlace ? std::ios::app : std::ios::trunc);
  file << content;
  file.close();
  if (file && (inPlace || std::rename(draft.c_str(), target.c_str()) == 0)) return;
  const int error = errno;
  if (!inPlace) unlink(draft.c_str());
  failOn("write", path, error);
}

fs::path ownManifestFolder() {
  // /proc/self/exe names the dynamic loader when a program is started through one, as on an unpacked stack.
  const auto here = reinterpret_cast<uintptr_t>(&ownManifestFolder);
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    if (here < std::stoull(line, nullptr, 16) || here >= std::stoull(line.substr(line.find('-') + 1), nullptr, 16)) {
      continue;
    }
    const fs::path folder =
        (fs::path(line.substr(line.find('/'))).parent_path() / COPYGUARD_MANIFESTS_FROM_BIN).lexically_normal();
    if (fs::exists(folder / "VkLayer_copyguard.json")) return folder;
    throw Failure(fmt::format("the layer's manifest is not in {}; keep the folders of the installation together",
                              folder.string()));
  }
  throw Failure("cannot find this program's own file in /proc/self/maps");
}

}  // namespace copyguard
