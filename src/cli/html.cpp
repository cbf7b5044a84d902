// The HTML report: one file, with no script and nothing to fetch.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/pictures.h"
#include "cli/run_report.h"
#include "rules/rule.h"

namespace copyguard {
namespace {

constexpr size_t kMostShownPerRule = 50;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Copyguard report</title>
<style>
:root { color-scheme: light dark; --text: #1c2128; --page: #fff; --dim: #59636e; --line: #d1d9e0; --card: #f6f8fa;
  --whole: #dde3ea; --own: #2f6fd0; --other: #d9930d; --fault: #cf222e; --good: #1a7f37; }
@media (prefers-color-scheme: dark) { :root { --text: #e6edf3; --page: #0d1117; --dim: #9198a1; --line: #3d444d;
  --card: #151b23; --whole: #30373f; --own: #58a0f8; --fault: #f85149; --good: #3fb950; } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page); max-width: 860px;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: .3rem; } h2 { font-size: 1rem; margin: 2.2rem 0 .4rem; }
h2, code, td a { font-family: ui-monospace, monospace; } a { color: var(--own); } p { margin: .3rem 0; }
table { border-collapse: collapse; width: 100%; margin-top: 1rem; font-size: .9rem; }
td, th { text-align: left; padding: .25rem .6rem .25rem 0; border-bottom: 1px solid var(--line); }
th, td + td { white-space: nowrap; } .dim, figcaption { color: var(--dim); font-size: .87rem; }
.error { color: var(--fault); } .warning { color: var(--other); } .passed { color: var(--good); }
article { background: var(--card); border: 1px solid var(--line); border-radius: 6px; padding: .6rem .9rem; margin: .6rem 0; }
article p { white-space: pre-line; } figure { margin: .7rem 0 .2rem; } svg { max-width: 100%; display: block; }
figcaption span { display: inline-block; margin: .2rem 1rem 0 0; }
i { display: inline-block; width: .75em; height: .75em; margin-right: .35em; background: var(--paint); }
rect { fill: var(--paint); } .whole { --paint: var(--whole); stroke: var(--dim); } .own { --paint: var(--own); }
.spare { --paint: var(--line); opacity: .5; } .other { --paint: var(--other); } .fault { --paint: var(--fault); }
</style></head><body>
)";

std::string paragraph(const char* kind, std::string_view text) {
  return fmt::format("<p class=\"{}\">{}</p>\n", kind, escapeMarkup(text));
}

std::string article(const Message& finding) {
  std::vector<std::string> notes;
  if (finding.suppressed) notes.emplace_back("Suppressed");
  if (!finding.labels.empty()) notes.push_back(fmt::format("Labels: {}", fmt::join(finding.labels, " > ")));
  if (finding.process != 0) notes.push_back(fmt::format("Process {}", finding.process));
  notes.push_back(fmt::format("Found by {}", fmt::join(finding.layers, " and ")));
  return fmt::format("<article>{}{}{}</article>\n", paragraph("text", finding.text), picturesOf(finding),
                     paragraph("dim", fmt::to_string(fmt::join(notes, " · "))));
}

std::string section(const RuleGroup& group, size_t index) {
  const Message& first = group.first();
  std::string html =
      fmt::format("<h2 id=\"rule{}\" class=\"{}\">{}</h2>\n", index, first.severity, escapeMarkup(first.id));
  if (!first.sentence.empty()) {
    const std::string link = first.link.starts_with("https://")
                                 ? fmt::format(" <a href=\"{}\">Specification</a>", escapeMarkup(first.link))
                                 : "";
    html += fmt::format("<p>{}.{}</p>\n", escapeMarkup(first.sentence), link);
  }
  if (const auto known = findRules(first.id); !known.empty()) {
    html += paragraph("dim", fmt::format("Usual cause: {} Fix: {}", known[0].info->cause, known[0].info->fix));
  }
  for (size_t i = 0; i < std::min(group.findings.size(), kMostShownPerRule); ++i) html += article(*group.findings[i]);
  if (group.findings.size() > kMostShownPerRule) {
    html += paragraph("dim", fmt::format("These are the first {} of {}; the JSON report has all.", kMostShownPerRule,
                                         group.findings.size()));
  }
  return html;
}

}  // namespace

std::string toHtml(const RunReport& report) {
  std::string html = kHead;
  html += report.exitStatus == 0 ? "<h1>Copyguard: <span class=\"passed\">passed</span></h1>\n"
                                 : "<h1>Copyguard: <span class=\"error\">failed</span></h1>\n";
  html += fmt::format("<p><code>{}</code> · {}</p>\n", escapeMarkup(fmt::to_string(fmt::join(report.command, " "))),
                      countsText(report.counts));
  for (const DeviceDescription& device : report.devices) {
    html += paragraph(
        "dim", fmt::format("{} · {} {} · Vulkan {}", device.name, device.driver, device.driverInfo, device.apiVersion));
  }
  for (const std::string& problem : report.problems) html += paragraph("error", problem);
  for (const std::string& entry : report.unusedSuppressions) {
    html += paragraph("warning", "Unused suppression: " + entry);
  }

  const std::vector<RuleGroup> groups = groupByRule(report);
  if (groups.empty()) return html + "<p>No findings.</p>\n</body></html>\n";
  html += "<table><tr><th>Rule</th><th>Severity</th><th>Count</th><th>Suppressed</th></tr>\n";
  std::string sections;
  for (size_t i = 0; i < groups.size(); ++i) {
    const Message& first = groups[i].first();
    html += fmt::format(
        "<tr><td><a href=\"#rule{0}\">{1}</a></td><td class=\"{2}\">{2}</td><td>{3}</td><td>{4}</td></tr>\n", i,
        escapeMarkup(first.id), first.severity, groups[i].occurrences, groups[i].suppressed);
    sections += section(groups[i], i);
  }
  return html + "</table>\n" + sections + "</body></html>\n";
}

}  // namespace copyguard
