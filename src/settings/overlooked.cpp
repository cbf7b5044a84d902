#include "settings/overlooked.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <strings.h>
#include <unistd.h>
#include <vulkan/layer/vk_layer_settings.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "settings/names.h"

namespace copyguard {
namespace {

constexpr std::string_view kFilePrefix = "copyguard_indirect_copy.";

std::filesystem::path settingsFile() {
  const char* given = std::getenv("VK_LAYER_SETTINGS_PATH");
  const std::filesystem::path path = given && *given != '\0' ? given : ".";
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored) ? path / "vk_layer_settings.txt" : path;
}

void addFileKeys(std::vector<std::string>& names, std::vector<std::string>& complaints) {
  const std::filesystem::path path = settingsFile();
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const bool isWide = std::erase(line, '\0') != 0;
    const size_t start = line.find(kFilePrefix);
    if (start == std::string::npos || line.find('#') < start) continue;
    if (isWide || line.starts_with("\xef\xbb\xbf")) {
      complaints.push_back(
          fmt::format("{} has settings that are ignored; save it as UTF-8 without a byte-order mark", path.string()));
      return;
    }
    const size_t name = start + kFilePrefix.size();
    names.push_back(line.substr(name, line.find_first_of(" \t\r=", name) - name));
  }
}

bool isKnownVariable(std::string_view variable, std::span<const std::string_view> known) {
  return std::ranges::any_of(known, [&](std::string_view name) {
    return strcasecmp(std::string(variable).c_str(), fmt::format("VK_COPYGUARD_{}", name).c_str()) == 0 ||
           strcasecmp(std::string(variable).c_str(), fmt::format("VK_COPYGUARD_INDIRECT_COPY_{}", name).c_str()) == 0;
  });
}

}  // namespace

std::vector<std::string> overlookedSettings(const VkLayerSettingsCreateInfoEXT* first,
                                            std::span<const std::string_view> known) {
  std::vector<std::string> complaints;
  std::vector<std::string> names;
  for (const auto* info = first; info; info = vkuNextLayerSettingsCreateInfo(info)) {
    for (const VkLayerSettingEXT& setting : std::span(info->pSettings, info->settingCount)) {
      if (std::string_view(setting.pLayerName) == kLayerName) names.emplace_back(setting.pSettingName);
    }
  }
  addFileKeys(names, complaints);
  for (char** entry = environ; entry && *entry; ++entry) {
    const std::string_view variable(*entry, std::strcspn(*entry, "="));
    if (variable.starts_with("VK_COPYGUARD_") && !isKnownVariable(variable, known)) names.emplace_back(variable);
  }
  for (const std::string& name : names) {
    if (std::ranges::find(known, name) != known.end()) continue;
    complaints.push_back(fmt::format("there is no setting '{}'; use one of: {}", name, fmt::join(known, ", ")));
  }
  return complaints;
}

}  // namespace copyguard
