#include "base/settings/settings_file.h"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "base/system/files.h"
#include "base/system/process.h"
#include "base/text/decode.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kKeyPrefix = "copyguard_indirect_copy.";
constexpr const char* kFileName = "vk_layer_settings.txt";

// Vulkan Configurator's file comes first, as for every layer.
fs::path settingsFile() {
  if (auto configured = configuratorsSettingsFile()) return *configured;
  std::error_code ignored;
  const fs::path given = pathOf(variable("VK_LAYER_SETTINGS_PATH").value_or(""));
  if (!fs::exists(given, ignored)) return kFileName;
  return fs::is_directory(given, ignored) ? given / kFileName : given;
}

}  // namespace

std::string trimmed(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1));
}

std::map<std::string, std::string> readSettingsFile(std::vector<std::string>& complaints) {
  const fs::path path = settingsFile();
  std::ifstream file(path, std::ios::binary);
  std::istringstream lines;
  try {
    lines.str(decodeText(readBytes(file, {.fileMebibytes = 4})));
  } catch (const std::runtime_error& error) {
    complaints.push_back(fmt::format("{} is ignored, because it is {}", textOf(path), error.what()));
  }
  std::map<std::string, std::string> values;
  for (std::string line; std::getline(lines, line);) {
    line = trimmed(line.substr(0, line.find('#')));
    if (!line.starts_with(kKeyPrefix)) continue;
    const size_t equals = line.find('=');
    if (equals == std::string::npos) {
      complaints.push_back(fmt::format("{}: '{}' is ignored; write it as name = value", textOf(path), line));
    } else {
      values[trimmed(line.substr(0, equals).substr(kKeyPrefix.size()))] = trimmed(line.substr(equals + 1));
    }
  }
  return values;
}

}  // namespace copyguard
