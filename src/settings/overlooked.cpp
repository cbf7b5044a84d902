#include "settings/overlooked.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <strings.h>
#include <unistd.h>
#include <vulkan/layer/vk_layer_settings.h>

#include <algorithm>
#include <cstring>

#include "settings/names.h"

namespace copyguard {
namespace {

bool isKnownVariable(std::string_view variable, std::span<const std::string_view> known) {
  return std::ranges::any_of(known, [&](std::string_view name) {
    return strcasecmp(std::string(variable).c_str(), fmt::format("VK_COPYGUARD_{}", name).c_str()) == 0 ||
           strcasecmp(std::string(variable).c_str(), fmt::format("VK_COPYGUARD_INDIRECT_COPY_{}", name).c_str()) == 0;
  });
}

}  // namespace

std::vector<std::string> overlookedSettings(const VkLayerSettingsCreateInfoEXT* first,
                                            const std::map<std::string, std::string>& file,
                                            std::span<const std::string_view> known) {
  std::vector<std::string> complaints;
  std::vector<std::string> names;
  for (const auto* info = first; info; info = vkuNextLayerSettingsCreateInfo(info)) {
    for (const VkLayerSettingEXT& setting : std::span(info->pSettings, info->settingCount)) {
      if (std::string_view(setting.pLayerName) == kLayerName) names.emplace_back(setting.pSettingName);
    }
  }
  for (const auto& [name, value] : file) names.push_back(name);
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
