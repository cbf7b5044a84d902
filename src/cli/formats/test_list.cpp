#include "cli/formats/test_list.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "cli/common/failure.h"
#include "cli/common/files.h"

namespace copyguard {
namespace {

using Lines = std::vector<std::string>;

// No-break and zero-width spaces come from web pages, and byte-order marks from joining files.
std::string trimmed(std::string_view text) {
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf"}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return std::string(text);
}

// GoogleTest lists "Suite." and below it "  Test", each perhaps with a comment.
std::string googleTestName(const std::string& line) { return trimmed(line.substr(0, line.find("  # "))); }
bool isGoogleTest(const std::string& line) { return line.starts_with("  ") && !googleTestName(line).empty(); }
bool isGoogleSuite(const std::string& line) {
  const std::string name = googleTestName(line);
  return name.ends_with('.') && name.find_first_of(" #") == std::string::npos;
}

Lines fromGoogleTest(const Lines& lines) {
  Lines names;
  std::string suite;
  for (const std::string& line : lines) {
    if (isGoogleSuite(line)) {
      suite = googleTestName(line);
    } else if (isGoogleTest(line) && !suite.empty() && !trimmed(line).starts_with('#')) {
      names.push_back(suite + googleTestName(line));
    }
  }
  return names;
}

// CTest lists "  Test  #7: name", among lines about programs that are not built. Empty for any other line.
std::string ctestName(const std::string& untrimmed) {
  const std::string line = trimmed(untrimmed);
  const size_t mark = line.find_first_not_of(' ', 4);
  if (!line.starts_with("Test ") || line[mark] != '#') return {};
  const size_t colon = line.find_first_not_of("0123456789", mark + 1);
  return colon != std::string::npos && colon > mark + 1 && line[colon] == ':' ? trimmed(line.substr(colon + 1)) : "";
}

bool isOfCtest(const std::string& line) {
  return !ctestName(line).empty() || trimmed(line).starts_with("Total Tests: ");
}

Lines fromCtest(const Lines& lines) {
  Lines names;
  for (const std::string& line : lines) {
    if (std::string name = ctestName(line); !name.ends_with(" (Disabled)")) names.push_back(std::move(name));
  }
  return names;
}

Lines fromLines(const Lines& lines) {
  constexpr std::string_view kTest = "TEST:";
  const auto isMarked = [](const std::string& line, std::string_view mark) {
    return line.starts_with(mark) && !line.substr(mark.size()).starts_with(':');
  };
  const bool isDeqps = std::ranges::any_of(lines, [&](const std::string& line) { return isMarked(line, kTest); });
  Lines names;
  for (const std::string& untrimmed : lines) {
    const std::string line = trimmed(untrimmed);
    if (line.starts_with('#') || isMarked(line, "GROUP:")) continue;
    // On stdout, the list has a few sentences around it. A case's name has no space.
    if (isDeqps && !isMarked(line, kTest) && line.find(' ') != std::string::npos) continue;
    names.push_back(isMarked(line, kTest) ? trimmed(line.substr(kTest.size())) : line);
  }
  return names;
}

}  // namespace

std::vector<std::string> readTestList(const std::string& path) {
  std::istringstream text(readText(path, kLimitsOfLists));
  Lines lines;
  for (std::string line; std::getline(text, line);) {
    if (line.find('\0') != std::string::npos) {
      throw Failure(fmt::format("{}:{}: a test's name cannot hold a zero byte", path, lines.size() + 1));
    }
    lines.push_back(line);
  }
  const auto opensSuite = [](const std::string& line, const std::string& next) {
    return isGoogleSuite(line) && isGoogleTest(next);
  };
  Lines names;
  std::set<std::string> known{""};
  const auto read = std::ranges::adjacent_find(lines, opensSuite) != lines.end() ? fromGoogleTest : fromLines;
  for (const std::string& name : std::ranges::any_of(lines, isOfCtest) ? fromCtest(lines) : read(lines)) {
    if (known.insert(name).second) names.push_back(name);
  }
  if (names.empty()) throw Failure(fmt::format("{} names no test; give one on each line", path));
  return names;
}

}  // namespace copyguard
