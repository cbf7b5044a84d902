// Patterns in which * is any bytes, ? is any one, and a backslash makes the next one plain.
#pragma once

#include <string_view>

namespace copyguard {

bool matchesPattern(std::string_view pattern, std::string_view text, bool ignoresCase = false);

}  // namespace copyguard
