// A function's name differs between builds: "void app::upload<int>(int) const" may be just "upload<int>" when inlined.
#pragma once

#include <string>

namespace copyguard {

// Without return type, parameters and ABI tags: "app::upload<int>".
std::string plainName(std::string_view function);
// That without its scopes: "upload<int>".
std::string unqualifiedName(std::string_view function);

// Whether the pattern is that of the whole name, or of the plain one with or without its outer scopes.
bool matchesFunction(const std::string& pattern, const std::string& function);

}  // namespace copyguard
