// Finds what the settings library would pass over in silence: misspelled names.
#pragma once

#include <vulkan/vulkan_core.h>

#include <map>
#include <span>
#include <string>
#include <vector>

namespace copyguard {

// One sentence for each.
std::vector<std::string> overlookedSettings(const VkLayerSettingsCreateInfoEXT* first,
                                            const std::map<std::string, std::string>& file,
                                            std::span<const std::string_view> known);

}  // namespace copyguard
