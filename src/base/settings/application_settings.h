// What the application gives through VK_EXT_layer_settings.
#pragma once

#include <vulkan/vulkan_core.h>

#include <map>
#include <string>
#include <vector>

namespace copyguard {

// Our settings by name, with values of every type as text. Of two with one name, the first counts.
std::map<std::string, std::vector<std::string>> readApplicationSettings(const VkInstanceCreateInfo& info);

}  // namespace copyguard
