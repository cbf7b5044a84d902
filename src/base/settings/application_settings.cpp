#include "base/settings/application_settings.h"

#include <span>

#include "base/settings/names.h"
#include "base/settings/settings_file.h"

namespace copyguard {
namespace {

std::string valueText(const VkLayerSettingEXT& setting, uint32_t index) {
  const auto as = [&]<typename T>(T) { return static_cast<const T*>(setting.pValues)[index]; };
  switch (setting.type) {
    case VK_LAYER_SETTING_TYPE_BOOL32_EXT:
      return as(VkBool32{}) == VK_TRUE ? "true" : "false";
    case VK_LAYER_SETTING_TYPE_INT32_EXT:
      return std::to_string(as(int32_t{}));
    case VK_LAYER_SETTING_TYPE_INT64_EXT:
      return std::to_string(as(int64_t{}));
    case VK_LAYER_SETTING_TYPE_UINT32_EXT:
      return std::to_string(as(uint32_t{}));
    case VK_LAYER_SETTING_TYPE_UINT64_EXT:
      return std::to_string(as(uint64_t{}));
    case VK_LAYER_SETTING_TYPE_FLOAT32_EXT:
      return std::to_string(as(float{}));
    case VK_LAYER_SETTING_TYPE_FLOAT64_EXT:
      return std::to_string(as(double{}));
    case VK_LAYER_SETTING_TYPE_STRING_EXT:
      return as("") ? trimmed(as("")) : "";
    default:
      return {};
  }
}

}  // namespace

std::map<std::string, std::vector<std::string>> readApplicationSettings(const VkInstanceCreateInfo& info) {
  std::map<std::string, std::vector<std::string>> values;
  for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
    if (next->sType != VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT) continue;
    const auto& list = *reinterpret_cast<const VkLayerSettingsCreateInfoEXT*>(next);
    for (const VkLayerSettingEXT& setting : std::span(list.pSettings, list.settingCount)) {
      if (std::string_view(setting.pLayerName) != kLayerName) continue;
      const auto [entry, isNew] = values.try_emplace(setting.pSettingName);
      for (uint32_t i = 0; isNew && i < setting.valueCount; ++i) entry->second.push_back(valueText(setting, i));
    }
  }
  return values;
}

}  // namespace copyguard
