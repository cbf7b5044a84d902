#include "system/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "system/process.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

std::error_code errorUnless(bool succeeded) { return {succeeded ? 0 : errno, std::generic_category()}; }

}  // namespace

fs::path pathOf(std::string_view text) { return text; }
std::string textOf(const fs::path& path) { return path.string(); }

bool areSpelledAlike(const fs::path& a, const fs::path& b) { return a == b; }

bool isDeviceOrPipe(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || path.string().starts_with("/dev/std") || path.string().starts_with("/dev/fd/");
}

std::error_code writeObstacle(const fs::path& path) {
  return errorUnless(access(path.c_str(), fs::is_directory(path) ? W_OK | X_OK : W_OK) == 0);
}

std::optional<fs::path> configuratorsSettingsFile() {
  fs::path data = variable("XDG_DATA_HOME").value_or("");
  if (const fs::path home = variable("HOME").value_or(""); data.empty() && !home.empty()) data = home / ".local/share";
  const fs::path file = data / "vulkan/settings.d/vk_layer_settings.txt";
  std::error_code ignored;
  return !data.empty() && fs::is_regular_file(file, ignored) ? std::optional(file) : std::nullopt;
}

AppendFile::~AppendFile() {
  if (isOpen()) close(static_cast<int>(handle_));
}

std::error_code AppendFile::open(const fs::path& path, Must must) {
  constexpr std::array kFlags{O_CREAT, 0, O_CREAT | O_EXCL, O_CREAT | O_EXCL};
  handle_ = ::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC | kFlags[static_cast<size_t>(must)],
                   must == Must::BeNewAndPrivate ? 0600 : 0666);
  return errorUnless(isOpen());
}

// One unbuffered write, unless the disk is full.
std::error_code AppendFile::append(std::string_view text) const {
  while (!text.empty()) {
    const ssize_t written = write(static_cast<int>(handle_), text.data(), text.size());
    if (written < 0 && errno != EINTR) return errorUnless(false);
    if (written > 0) text.remove_prefix(static_cast<size_t>(written));
  }
  return {};
}

}  // namespace copyguard
