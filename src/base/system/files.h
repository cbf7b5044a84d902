// Files, beyond what the C++ library does alike on every system.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

namespace copyguard {

// The C++ library's own conversions may go by a code page. These take and give UTF-8.
std::filesystem::path pathOf(std::string_view text);
std::string textOf(const std::filesystem::path& path);
// With slashes, as the reports have the paths of sources.
inline std::string genericTextOf(const std::filesystem::path& path) {
  return textOf(path.generic_string<std::filesystem::path::value_type>());
}

// Whether two absolute, normal paths differ in no more than the system ignores.
bool areSpelledAlike(const std::filesystem::path& a, const std::filesystem::path& b);
// Such as /dev/stdout or NUL, which cannot be replaced.
bool isDeviceOrPipe(const std::filesystem::path& path);
// Why this file, or a new one in this folder, could not be written.
std::error_code writeObstacle(const std::filesystem::path& path);
// The vk_layer_settings.txt that Vulkan Configurator has put in force.
std::optional<std::filesystem::path> configuratorsSettingsFile();
// The files by which it tells the loader which layers there are, and their order.
std::vector<std::filesystem::path> configuratorsLayerFiles();
// Gives the space of a file's first bytes back, where the system can. The rest keeps its offsets.
void discardStart(const std::filesystem::path& path, uint64_t bytes);

// A file that any number of threads and processes append to. Appends never interleave, and a crash loses none.
class AppendFile {
 public:
  enum class Must : uint8_t { Nothing, Exist, BeNew, BeNewAndPrivate };

  AppendFile() = default;
  ~AppendFile();
  AppendFile(const AppendFile&) = delete;
  AppendFile& operator=(const AppendFile&) = delete;

  std::error_code open(const std::filesystem::path& path, Must must = Must::Nothing);
  std::error_code append(std::string_view text) const;
  bool isOpen() const { return handle_ != -1; }

 private:
  intptr_t handle_ = -1;
};

}  // namespace copyguard
