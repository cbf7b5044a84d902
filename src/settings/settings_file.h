// vk_layer_settings.txt. The settings library finds the same file, but reads only UTF-8 with no byte-order mark.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace copyguard {

// Our settings by name. If the file cannot be decoded, adds a sentence to `complaints`.
std::map<std::string, std::string> readSettingsFile(std::vector<std::string>& complaints);

std::string trimmed(std::string_view text);

}  // namespace copyguard
