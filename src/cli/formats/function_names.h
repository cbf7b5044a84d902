// A function's name differs between builds: "void app::upload<int>(int) const" may be just "upload<int>" when inlined.
#pragma once

#include <string>

namespace copyguard {

// Without return type, parameters and ABI tags: "app::upload<int>".
std::string plainName(std::string_view function);
// That without its scopes: "upload<int>".
std::string unqualifiedName(std::string_view function);

}  // namespace copyguard
