// vk_layer_settings.txt. It is found where the Khronos layers find it.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace copyguard {

// Our settings by name. If the file cannot be decoded, adds a sentence to `complaints`.
std::map<std::string, std::string> readSettingsFile(std::vector<std::string>& complaints);

std::string trimmed(std::string_view text);

}  // namespace copyguard
