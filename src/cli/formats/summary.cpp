// What `copyguard run` prints last.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "cli/formats/grouping.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

constexpr size_t kMostLinesPerRule = 20;
constexpr size_t kMostTests = 50;

std::string suppressedText(const Tally& tally) {
  return tally.suppressed == 0 ? "" : fmt::format(" ({} suppressed)", tally.suppressed);
}

std::string ruleText(const RuleGroup& group, const Sources& sources) {
  const Message& first = group.first();
  std::string text = fmt::format("  {:<7} {:>6}  {}", first.severity, group.occurrences, first.id);
  if (first.layers != std::vector<std::string>{"copyguard"}) {
    text += fmt::format(" [{}]", fmt::join(first.layers, ", "));
  }
  text += suppressedText(group) + '\n';
  for (const LineGroup& line : std::span(group.lines).first(std::min(group.lines.size(), kMostLinesPerRule))) {
    if (!line.place && group.lines.size() == 1) break;
    const std::string place =
        line.place ? (line.place->function.empty() ? "at " : "in ") + frameText(sources.shortened(*line.place))
                   : "with no stack";
    text += fmt::format("{:>19} {}{}\n", line.occurrences, place, suppressedText(line));
  }
  if (group.lines.size() > kMostLinesPerRule) {
    text += fmt::format("{:>19} {}\n", "and", counted(group.lines.size() - kMostLinesPerRule, "more line"));
  }
  return text;
}

std::string testsText(const RunReport& report) {
  std::string text = fmt::format("copyguard: {}\n", tallyText(report.tests));
  size_t failed = 0;
  for (const TestResult& test : report.tests) {
    if (report.fails(test) && ++failed <= kMostTests) text += fmt::format("  {}: {}\n", test.name, outcomeText(test));
  }
  return failed > kMostTests ? fmt::format("{}  and {} more\n", text, failed - kMostTests) : text;
}

std::string capturesText(const RunReport& report) {
  std::set<std::string> lines;
  for (const Message& finding : report.findings) {
    if (!finding.notCaptured.empty()) {
      lines.insert("copyguard: some calls were not captured: " + finding.notCaptured + "\n");
    }
    if (finding.capture.empty()) continue;
    lines.insert(
        fmt::format("copyguard: captured {}{}\n", finding.capture, finding.test.empty() ? "" : " in " + finding.test));
  }
  return fmt::to_string(fmt::join(lines, ""));
}

}  // namespace

std::string toSummary(const RunReport& report) {
  std::string text = fmt::format("copyguard: {}\n", countsText(report.counts));
  const Sources sources(report.sourceRoot);
  for (const RuleGroup& group : groupByRule(report)) text += ruleText(group, sources);
  if (!report.tests.empty()) text += testsText(report);
  text += capturesText(report);
  for (const std::string& entry : report.unusedSuppressions) {
    text += fmt::format("copyguard: unused suppression: {}\n", entry);
  }
  for (const std::string& problem : report.problems) text += fmt::format("copyguard: {}\n", problem);
  return text + (report.exitStatus == 0
                     ? "copyguard: passed\n"
                     : fmt::format("copyguard: FAILED, exit status {}\n", statusText(report.exitStatus)));
}

}  // namespace copyguard
