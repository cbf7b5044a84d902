// Finds what the settings library would pass over in silence: misspelled names, and a file that it cannot read.
#pragma once

#include <vulkan/vulkan_core.h>

#include <span>
#include <string>
#include <vector>

namespace copyguard {

// One sentence for each.
std::vector<std::string> overlookedSettings(const VkLayerSettingsCreateInfoEXT* first,
                                            std::span<const std::string_view> known);

}  // namespace copyguard
