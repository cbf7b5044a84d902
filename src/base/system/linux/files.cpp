#include "base/system/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "base/system/process.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

std::error_code errorUnless(bool succeeded) { return {succeeded ? 0 : errno, std::generic_category()}; }

// Empty if the user has no home.
fs::path usersFolder(const char* variableName, const char* inHome) {
  const fs::path given = variable(variableName).value_or("");
  const fs::path home = variable("HOME").value_or("");
  return !given.empty() || home.empty() ? given : home / inHome;
}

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
  const fs::path data = usersFolder("XDG_DATA_HOME", ".local/share");
  const fs::path file = data / "vulkan/settings.d/vk_layer_settings.txt";
  std::error_code ignored;
  return !data.empty() && fs::is_regular_file(file, ignored) ? std::optional(file) : std::nullopt;
}

std::vector<fs::path> configuratorsLayerFiles() {
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const fs::path& folder :
       {usersFolder("XDG_CONFIG_HOME", ".config"), usersFolder("XDG_DATA_HOME", ".local/share"), fs::path("/etc")}) {
    for (const char* name :
         {"vulkan/loader_settings.d/vk_loader_settings.json", "vulkan/implicit_layer.d/VkLayer_override.json"}) {
      if (!folder.empty() && fs::is_regular_file(folder / name, ignored)) files.push_back(folder / name);
    }
  }
  return files;
}

void discardStart(const fs::path& path, uint64_t bytes) {
  const int file = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (file < 0) return;
  (void)fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes));
  close(file);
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
