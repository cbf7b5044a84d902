#include "base/text/decode.h"

#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace copyguard {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  size_t unitBytes;
  bool bigEndian;
};

std::optional<WideEncoding> wideEncodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return {{4, false}};
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return {{4, true}};
  // Without a mark, the first character gives it away: our files start with an ASCII one.
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) return {{2, false}};
  if (bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) return {{2, true}};
  return std::nullopt;
}

void appendUtf8(std::string& text, uint32_t code) {
  const uint32_t following = (code >= 0x80 ? 1 : 0) + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  const uint32_t lead = following == 0 ? 0 : 0xff80U >> following;
  text += static_cast<char>(lead | code >> 6 * following);
  for (uint32_t left = following; left-- > 0;) text += static_cast<char>(0x80 | (code >> 6 * left & 0x3f));
}

// Not by iconv, whose modules are missing from many containers and belong to another libc on an unpacked stack.
std::string toUtf8(std::string_view bytes, WideEncoding encoding) {
  constexpr uint32_t kPastUnicode = 0x110000;
  const auto unitAt = [&](size_t position) {
    if (position + encoding.unitBytes > bytes.size()) return kPastUnicode;
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unitBytes; ++i) {
      unit = unit << 8 | static_cast<uint8_t>(bytes[position + (encoding.bigEndian ? i : encoding.unitBytes - 1 - i)]);
    }
    return unit;
  };
  std::string text;
  for (size_t position = 0; position < bytes.size(); position += encoding.unitBytes) {
    uint32_t code = unitAt(position);
    if (encoding.unitBytes == 2 && code >> 10 == 0xd800 >> 10 && unitAt(position + 2) >> 10 == 0xdc00 >> 10) {
      position += 2;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unitAt(position) & 0x3ff));
    }
    if (code >= kPastUnicode || (code >= 0xd800 && code <= 0xdfff)) {
      throw std::runtime_error(fmt::format("not valid UTF-{}{} at byte {}; save it as UTF-8", 8 * encoding.unitBytes,
                                           encoding.bigEndian ? "BE" : "LE", position));
    }
    appendUtf8(text, code);
  }
  return text;
}

}  // namespace

// Not through a string stream, which would take a lack of memory for the end of the file.
std::string readBytes(std::istream& file, const TextLimits& limits) {
  const auto refuseIf = [](uint64_t size, uint32_t mebibytes, const char* what) {
    if (size > uint64_t{mebibytes} << 20) {
      throw std::runtime_error(fmt::format("too large: {} over {} MiB", what, mebibytes));
    }
  };
  std::string bytes;
  size_t lineStart = 0;
  for (std::array<char, 65536> buffer{}; file.read(buffer.data(), buffer.size()).gcount() != 0;) {
    const std::string_view piece(buffer.data(), static_cast<size_t>(file.gcount()));
    if (piece.find('\n') != std::string_view::npos || piece.find('\r') != std::string_view::npos) {
      lineStart = bytes.size() + piece.size();
    }
    bytes += piece;
    refuseIf(bytes.size(), limits.fileMebibytes, "it has");
    refuseIf(bytes.size() - lineStart, limits.lineMebibytes, "it has a line of");
  }
  return bytes;
}

std::string decodeText(std::string_view bytes) {
  const auto wide = wideEncodingOf(bytes);
  const std::string utf8 = wide ? toUtf8(bytes, *wide) : std::string(bytes);
  std::string text;
  for (std::string_view rest = utf8; !rest.empty();) {
    // Files that were joined have marks in the middle, and old Windows tools end one with Ctrl-Z.
    if (rest.starts_with("\xef\xbb\xbf") && (text.empty() || text.back() == '\n')) {
      rest.remove_prefix(3);
      continue;
    }
    if (!rest.starts_with("\r\n") && rest != "\x1a") text += rest.front() == '\r' ? '\n' : rest.front();
    rest.remove_prefix(1);
  }
  return text;
}

}  // namespace copyguard
