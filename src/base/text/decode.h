// Text files as people save them.
#pragma once

#include <cstdint>
#include <istream>
#include <string>
#include <string_view>

namespace copyguard {

struct TextLimits {
  uint32_t fileMebibytes = UINT32_MAX;
  uint32_t lineMebibytes = UINT32_MAX;
};

// Reads no further than the limits. Throws as decodeText does.
std::string readBytes(std::istream& file, const TextLimits& limits);

// As UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Throws
// std::runtime_error with a text that completes "FILE is ...".
std::string decodeText(std::string_view bytes);

}  // namespace copyguard
