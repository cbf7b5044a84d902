// The parts of the HTML report's pictures. A kind is a class of its style sheet.
#pragma once

#include <fmt/format.h>

#include "cli/formats/run_report.h"

namespace copyguard::svg {

inline constexpr double kWidth = 760;
inline constexpr double kSmallestMark = 3;

inline std::string box(const char* kind, double x, double y, double width, double height) {
  return fmt::format(R"(<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"/>)", kind, x, y,
                     std::max(width, kSmallestMark), std::max(height, kSmallestMark));
}

inline std::string key(const char* kind, const std::string& text) {
  return fmt::format(R"(<span><i class="{}"></i>{}</span>)", kind, escapeMarkup(text));
}

inline std::string figure(double width, double height, const std::string& shapes, const std::string& keys) {
  return fmt::format(
      R"(<figure><svg role="img" width="{0:.0f}" viewBox="-2 -2 {0:.0f} {1:.0f}">{2}</svg><figcaption>{3}</figcaption></figure>)",
      width + 4, height + 4, shapes, keys);
}

}  // namespace copyguard::svg
