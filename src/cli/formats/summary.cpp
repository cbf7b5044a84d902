// What `copyguard run` prints last.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "cli/formats/grouping.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

constexpr size_t kMostLinesInSummary = 20;
constexpr size_t kMostTests = 50;

std::string linesOf(std::string_view lead, std::span<const std::string> texts) {
  constexpr size_t kMost = 50;
  std::string lines;
  for (const std::string& text : texts.first(std::min(texts.size(), kMost))) {
    lines += fmt::format("copyguard: {}{}\n", lead, text);
  }
  return texts.size() > kMost ? fmt::format("{}  and {} more\n", lines, texts.size() - kMost) : lines;
}

std::string suppressedText(const Tally& tally) {
  return tally.suppressed == 0 ? "" : fmt::format(" ({} suppressed)", tally.suppressed);
}

std::string ruleText(const RuleGroup& group, const Sources& sources) {
  const Message& first = group.first();
  std::string text = fmt::format("  {:<7} {:>6}  {}", first.severity, group.occurrences, first.id);
  if (first.layers != std::vector<std::string>{"copyguard"}) {
    text += fmt::format(" [{}]", fmt::join(first.layers, ", "));
  }
  text += suppressedText(group) + guessNote(group) + '\n';
  for (const LineGroup& line : std::span(group.lines).first(std::min(group.lines.size(), kMostLinesInSummary))) {
    if (!line.place && group.lines.size() == 1) break;
    const std::string place =
        line.place ? (line.place->function.empty() ? "at " : "in ") + frameText(sources.shortened(*line.place))
                   : "with no stack";
    text += fmt::format("{:>19} {}{}\n", line.occurrences, place, suppressedText(line));
  }
  if (group.lines.size() > kMostLinesInSummary) {
    text += fmt::format("{:>19} {}\n", "and", counted(group.lines.size() - kMostLinesInSummary, "more line"));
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
  const Sources sources(report);
  for (const RuleGroup& group : groupByRule(report)) text += ruleText(group, sources);
  if (!report.tests.empty()) text += testsText(report);
  text += capturesText(report);
  text += linesOf("unused suppression: ", report.unusedSuppressions) + linesOf("", report.notes) +
          linesOf("", report.problems);
  if (!report.notChecked.empty()) text += "copyguard: not checked:\n";
  text += linesOf("  ", notCheckedLines(report));
  return text + (report.exitStatus == 0
                     ? "copyguard: passed\n"
                     : fmt::format("copyguard: FAILED, exit status {}\n", statusText(report.exitStatus)));
}

}  // namespace copyguard
