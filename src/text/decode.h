// Text files as people save them.
#pragma once

#include <string>
#include <string_view>

namespace copyguard {

// As UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Throws
// std::runtime_error with a text that completes "FILE is ...".
std::string decodeText(std::string_view bytes);

}  // namespace copyguard
