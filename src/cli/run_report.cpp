#include "cli/run_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace copyguard {

std::vector<RuleGroup> groupByRule(const RunReport& report) {
  std::map<std::string_view, RuleGroup> byId;
  for (const Message& finding : report.findings) {
    RuleGroup& group = byId[finding.id];
    group.findings.push_back(&finding);
    group.occurrences += 1 + finding.more;
    if (finding.suppressed) group.suppressed += 1 + finding.more;
    group.fails |= report.fails(finding);
  }
  std::vector<RuleGroup> groups;
  for (auto& [id, group] : byId) {
    std::ranges::stable_partition(group.findings, [](const Message* finding) { return !finding->suppressed; });
    groups.push_back(std::move(group));
  }
  std::ranges::stable_partition(groups, &RuleGroup::fails);
  return groups;
}

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string countsText(const Counts& counts) {
  std::string text =
      fmt::format("checked {} with {}", counted(counts.checked, "call"), counted(counts.records, "record"));
  if (counts.submitted > counts.checked) {
    text += fmt::format("; {} not checked", counted(counts.submitted - counts.checked, "call"));
  }
  return text;
}

std::string escapeMarkup(std::string_view text) {
  std::string out;
  for (const char letter : text) {
    if (std::string_view("&<>\"'").find(letter) == std::string_view::npos) {
      out += letter;
    } else {
      out += fmt::format("&#{};", static_cast<int>(letter));
    }
  }
  return out;
}

std::string toSummary(const RunReport& report) {
  std::string text = fmt::format("copyguard: {}\n", countsText(report.counts));
  for (const RuleGroup& group : groupByRule(report)) {
    const Message& first = group.first();
    text += fmt::format("  {:<7} {:>6}  {}", first.severity, group.occurrences, first.id);
    if (first.layers != std::vector<std::string>{"copyguard"}) {
      text += fmt::format(" [{}]", fmt::join(first.layers, ", "));
    }
    if (group.suppressed != 0) text += fmt::format(" ({} suppressed)", group.suppressed);
    text += '\n';
  }
  uint64_t unlisted = 0;
  for (const Message& finding : report.findings) unlisted += finding.suppressed ? finding.more : 0;
  if (unlisted != 0) {
    text += fmt::format("copyguard: suppressed with the last listed record of their call, whatever their buffers: {}\n",
                        counted(unlisted, "unlisted record"));
  }
  for (const std::string& entry : report.unusedSuppressions) {
    text += fmt::format("copyguard: unused suppression: {}\n", entry);
  }
  for (const std::string& problem : report.problems) text += fmt::format("copyguard: {}\n", problem);
  return text + (report.exitStatus == 0 ? "copyguard: passed\n"
                                        : fmt::format("copyguard: FAILED, exit status {}\n", report.exitStatus));
}

}  // namespace copyguard
