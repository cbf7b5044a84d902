// JUnit XML: one test case for the run, and one for each rule that was broken.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/run_report.h"

namespace copyguard {
namespace {

constexpr size_t kMostTextsPerRule = 100;

std::string testCase(std::string_view name, std::string_view body) {
  return fmt::format("    <testcase classname=\"copyguard\" name=\"{}\">{}</testcase>\n", escapeMarkup(name), body);
}

std::string failure(std::string_view message, std::string_view details) {
  return fmt::format("<failure message=\"{}\">{}</failure>", escapeMarkup(message), escapeMarkup(details));
}

std::string output(std::string_view text) { return fmt::format("<system-out>{}</system-out>", escapeMarkup(text)); }

std::string textsOf(const RuleGroup& group) {
  std::string texts;
  for (size_t i = 0; i < std::min(group.findings.size(), kMostTextsPerRule); ++i) {
    if (!group.findings[i]->suppressed) texts += fullText(*group.findings[i]) + "\n\n";
  }
  if (group.findings.size() > kMostTextsPerRule) {
    texts += fmt::format("The JSON report has all {}.\n", group.findings.size());
  }
  return texts;
}

}  // namespace

std::string toJunit(const RunReport& report) {
  size_t failures = report.problems.empty() ? 0 : 1;
  size_t skipped = 0;
  std::string cases = testCase(
      "run", failures == 0 ? output(countsText(report.counts))
                           : failure(report.problems.front(), fmt::to_string(fmt::join(report.problems, "\n"))));
  const std::vector<RuleGroup> groups = groupByRule(report);
  for (const RuleGroup& group : groups) {
    const Message& first = group.first();
    if (group.fails) {
      ++failures;
      cases += testCase(first.id, failure(first.text, textsOf(group)));
    } else if (first.suppressed) {
      ++skipped;
      cases += testCase(first.id, "<skipped message=\"suppressed\"/>");
    } else {
      cases += testCase(first.id, output(textsOf(group)));
    }
  }
  const std::string totals =
      fmt::format(R"(tests="{}" failures="{}" errors="0" skipped="{}")", groups.size() + 1, failures, skipped);
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n  <testsuite name=\"copyguard\" {0}>\n{1}  "
      "</testsuite>\n</testsuites>\n",
      totals, cases);
}

}  // namespace copyguard
