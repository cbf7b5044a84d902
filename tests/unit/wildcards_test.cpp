#include "base/text/wildcards.h"

#include <gtest/gtest.h>

#include <regex>

#include "layer/dice.h"

namespace copyguard {
namespace {

TEST(Wildcards, AgreeWithRegularExpressions) {
  const std::vector<std::pair<std::string, std::string>> parts{
      {"a", "a"},         {"B", "B"},         {"*", ".*"},        {"?", "."},
      {R"(\*)", R"(\*)"}, {R"(\?)", R"(\?)"}, {R"(\\)", R"(\\)"}, {"[", R"(\[)"}};
  int matched = 0;
  for (int seed = 0; seed < test::roundsOf(5000); ++seed) {
    test::Dice dice(seed);
    std::string pattern;
    std::string expression;
    std::string text;
    for (uint32_t left = dice.below(5); left != 0; --left) {
      const auto& [ours, theirs] = dice.among(parts);
      pattern += ours;
      expression += theirs;
    }
    for (uint32_t left = dice.below(5); left != 0; --left) text += dice.among(std::string_view("aabB*?\\["));
    const bool ignoresCase = dice.oneIn(2);
    const bool expected =
        std::regex_match(text, std::regex(expression, ignoresCase ? std::regex::icase : std::regex::ECMAScript));
    EXPECT_EQ(matchesPattern(pattern, text, ignoresCase), expected) << pattern << " on " << text;
    matched += expected;
  }
  EXPECT_GT(matched, test::roundsOf(300));
}

}  // namespace
}  // namespace copyguard
