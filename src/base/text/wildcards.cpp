#include "base/text/wildcards.h"

#include <cctype>

namespace copyguard {

// On a mismatch only the latest * has to take more, so no pattern takes exponential time.
bool matchesPattern(std::string_view pattern, std::string_view text, bool ignoresCase) {
  const auto folded = [&](unsigned char letter) { return ignoresCase ? std::tolower(letter) : letter; };
  size_t afterStar = std::string_view::npos;
  size_t takenByStar = 0;
  size_t at = 0;
  for (size_t next = 0; next < text.size();) {
    const size_t length = at + 1 < pattern.size() && pattern[at] == '\\' ? 2 : 1;
    if (at < pattern.size() && pattern[at] == '*') {
      afterStar = ++at;
      takenByStar = next;
    } else if (at < pattern.size() && (pattern[at] == '?' || folded(pattern[at + length - 1]) == folded(text[next]))) {
      at += length;
      ++next;
    } else if (afterStar != std::string_view::npos) {
      at = afterStar;
      next = ++takenByStar;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}

}  // namespace copyguard
