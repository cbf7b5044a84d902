// The HTML report: one file, with no script and nothing to fetch.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "base/rules/rule.h"
#include "cli/formats/grouping.h"
#include "cli/formats/pictures.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

constexpr size_t kMostLinesPerRule = 50;
constexpr size_t kMostExamplesPerLine = 5;
constexpr size_t kMostTestsNamed = 3;
constexpr size_t kMostTestRows = 2000;
constexpr size_t kMostRemarks = 100;
// The findings end here, and so do the tests, so that a browser opens any page.
constexpr size_t kMostBytesOfPart = size_t{4} << 20;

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
h1 { font-size: 1.5rem; margin-bottom: .3rem; } h2 { font-size: 1.1rem; margin: 2.2rem 0 .4rem; }
h2 small { display: block; font-weight: normal; }
h2 small, code, td a.dim { font-family: ui-monospace, monospace; } a { color: var(--own); } p { margin: .3rem 0; }
table { border-collapse: collapse; width: 100%; margin-top: 1rem; font-size: .9rem; }
td, th { text-align: left; padding: .25rem .6rem .25rem 0; border-bottom: 1px solid var(--line); }
td { vertical-align: top; } .verdict { width: 10em; } th, .short { white-space: nowrap; } .dim, figcaption { color: var(--dim); font-size: .87rem; }
.error { color: var(--fault); } .warning { color: var(--other); } .passed { color: var(--good); }
article { background: var(--card); border: 1px solid var(--line); border-radius: 6px; padding: .6rem .9rem; margin: .6rem 0; }
article p { white-space: pre-line; } figure { margin: .7rem 0 .2rem; } svg { max-width: 100%; display: block; }
h3 { font-size: .95rem; margin: .1rem 0 .4rem; } h3 .dim { float: right; font-weight: normal; margin-left: 1rem; }
pre, ol { font: .8rem/1.45 ui-monospace, monospace; margin: .4rem 0; overflow-x: auto; }
pre.source { background: var(--page); border: 1px solid var(--line); border-radius: 4px; padding: .3rem 0; }
pre.source > * { display: block; width: max-content; min-width: 100%; } pre.output { white-space: pre-wrap; }
mark { background: #d9930d40; color: inherit; } summary { cursor: pointer; color: var(--dim); font-size: .87rem; }
hr { border: 0; border-top: 1px solid var(--line); } .library { color: var(--dim); }
figcaption span { display: inline-block; margin: .2rem 1rem 0 0; }
i { display: inline-block; width: .75em; height: .75em; margin-right: .35em; background: var(--paint); }
rect { fill: var(--paint); } .whole { --paint: var(--whole); stroke: var(--dim); } .own { --paint: var(--own); }
.spare { --paint: var(--line); opacity: .5; } .other { --paint: var(--other); } .fault { --paint: var(--fault); }
.needed { --paint: var(--good); } text { font: 12px ui-monospace, monospace; fill: var(--page); text-anchor: middle; }
.holder, .neighbour, .gone, .unallocated { stroke: var(--dim); } .holder { --paint: var(--whole); } .right { --paint: var(--own); }
.neighbour { --paint: #d9930d70; } .gone { --paint: #cf222e30; stroke-dasharray: 4 3; } .unallocated { --paint: var(--page); }
.wrong { --paint: var(--fault); } .label { fill: var(--text); } i.unallocated, i.gone { outline: 1px solid var(--dim); }
</style></head><body>
)";

std::string paragraph(const char* kind, std::string_view text) {
  return fmt::format("<p class=\"{}\">{}</p>\n", kind, escapeMarkup(text));
}

// Empty if all are shown.
std::string firstOf(size_t shown, size_t all, std::string_view noun) {
  if (shown == all) return {};
  return paragraph("dim",
                   fmt::format("These are the first {} of {}; the JSON report has all.", shown, counted(all, noun)));
}

std::string remarks(const char* kind, std::string_view lead, std::span<const std::string> texts) {
  const size_t shown = std::min(texts.size(), kMostRemarks);
  std::string html;
  for (const std::string& text : texts.first(shown)) html += paragraph(kind, std::string(lead) + text);
  return html + firstOf(shown, texts.size(), "message");
}

std::string folded(std::string_view title, std::string_view html, bool isOpen = false) {
  return fmt::format("<details{}><summary>{}</summary>{}</details>\n", isOpen ? " open" : "", title, html);
}

// The source that a shader has in it is the one that was compiled, and so comes first.
std::string excerpt(const MessageFrame* place, const MessageShader* shader, const Sources& sources) {
  if (!place) return {};
  std::map<uint32_t, std::string> lines;
  for (size_t i = 0; shader && i < shader->source.size(); ++i) lines[shader->source[i].line] = shader->source[i].text;
  std::string html;
  for (const auto& [number, line] : lines.empty() ? sources.excerpt(*place) : lines) {
    html += fmt::format("<{0}>{1:>5}  {2}</{0}>", number == place->line ? "mark" : "span", number, escapeMarkup(line));
  }
  return html.empty() ? "" : "<pre class=\"source\">" + html + "</pre>\n";
}

std::string stacks(const Message& finding, const Sources& sources, bool withSource) {
  std::string html;
  for (const auto& [title, stack] : stacksOf(finding)) {
    std::string frames;
    for (const MessageFrame& frame : *stack) {
      frames += fmt::format("<li{}>{}</li>", sources.passesOver(frame) ? " class=\"library\"" : "",
                            escapeMarkup(frameText(sources.shortened(frame))));
    }
    const std::string source = withSource ? excerpt(sources.placeOf(*stack), shaderAt(finding, stack), sources) : "";
    html += folded(title, fmt::format("{}<ol start=\"0\">{}</ol>", source, frames), withSource);
  }
  return html;
}

std::string notes(const Message& finding) {
  std::vector<std::string> parts;
  if (finding.suppressed) parts.emplace_back("Suppressed");
  if (!finding.labels.empty()) parts.push_back(fmt::format("Labels: {}", fmt::join(finding.labels, " > ")));
  if (!finding.capture.empty()) parts.push_back("Capture: " + finding.capture);
  if (finding.process != 0) {
    parts.push_back(fmt::format("Process {}{}{}", finding.process, finding.commandLine.empty() ? "" : ": ",
                                commandText(finding.commandLine)));
  }
  parts.push_back(fmt::format("Found by {}", fmt::join(finding.layers, " and ")));
  return paragraph("dim", fmt::to_string(fmt::join(parts, " · ")));
}

std::string testsOf(const LineGroup& line) {
  std::set<std::string_view> tests;
  for (const Message* finding : line.findings) {
    if (!finding->test.empty()) tests.insert(finding->test);
  }
  if (tests.empty()) return {};
  const auto end = std::next(tests.begin(), static_cast<ptrdiff_t>(std::min(tests.size(), kMostTestsNamed)));
  return paragraph("dim", fmt::format("In {}: {}{}", counted(tests.size(), "test"), fmt::join(tests.begin(), end, ", "),
                                      end == tests.end() ? "" : ", …"));
}

std::string placeName(const LineGroup& line, const Sources& sources) {
  return line.place ? escapeMarkup(placeText(sources.shortened(*line.place))) : "";
}

std::string article(const LineGroup& line, const Sources& sources, const std::string& anchor) {
  const std::vector<const Message*> examples = line.examples(kMostExamplesPerLine);
  const Message& first = *examples.front();
  std::string html = fmt::format("<article id=\"{}\"><h3><span class=\"dim\">{}</span><code>{}</code></h3>\n", anchor,
                                 counted(line.occurrences, "time"), placeName(line, sources));
  html +=
      paragraph("text", first.text) + picturesOf(first) + stacks(first, sources, true) + testsOf(line) + notes(first);
  std::string others;
  for (const Message* other : std::span(examples).subspan(1)) {
    others += "<hr>" + paragraph("text", other->text) +
              (other->stack == first.stack ? "" : stacks(*other, sources, false)) + notes(*other);
  }
  if (!others.empty()) html += folded(counted(examples.size() - 1, "other example"), others);
  return html + "</article>\n";
}

// A few plain words. For a rule of the Khronos layer's, the start of its sentence has to do.
std::string titleOf(const Message& finding) {
  constexpr size_t kLongest = 80;
  if (const auto known = findRules(finding.id); !known.empty()) return escapeMarkup(known[0].info->title);
  const std::string& text = finding.sentence.empty() ? finding.text : finding.sentence;
  if (text.size() <= kLongest) return escapeMarkup(text.empty() ? finding.id : text);
  return escapeMarkup(printable(text.substr(0, std::min(kLongest, text.rfind(' ', kLongest))))) + " …";
}

std::string ruleHeading(const RuleGroup& group, size_t index) {
  const Message& first = group.first();
  std::string html = fmt::format("<h2 id=\"rule{}\" class=\"{}\">{}<small>{}</small></h2>\n", index, first.severity,
                                 titleOf(first), escapeMarkup(first.id));
  if (!first.sentence.empty()) {
    const std::string link = first.link.starts_with("https://")
                                 ? fmt::format(" <a href=\"{}\">Specification</a>", escapeMarkup(first.link))
                                 : "";
    html += fmt::format("<p>{}.{}</p>\n", escapeMarkup(first.sentence), link);
  }
  if (const auto known = findRules(first.id); !known.empty()) {
    html += paragraph("dim", fmt::format("Usual cause: {} Fix: {}", known[0].info->cause, known[0].info->fix));
  }
  return html;
}

std::string findingsPart(const RunReport& report, const std::vector<RuleGroup>& groups) {
  if (groups.empty()) return "<p>No findings.</p>\n";
  const Sources sources(report);
  std::string table = "<table><tr><th>Rule and line</th><th>Severity</th><th>Count</th><th>Suppressed</th></tr>\n";
  std::string sections;
  for (size_t rule = 0; rule < groups.size(); ++rule) {
    if (sections.size() > kMostBytesOfPart) {
      sections += firstOf(rule, groups.size(), "rule");
      break;
    }
    const std::vector<LineGroup>& lines = groups[rule].lines;
    sections += ruleHeading(groups[rule], rule);
    size_t i = 0;
    for (; i < std::min(lines.size(), kMostLinesPerRule) && sections.size() <= kMostBytesOfPart; ++i) {
      const std::string anchor = fmt::format("rule{}-{}", rule, i);
      table += fmt::format(
          "<tr><td><a href=\"#{0}\">{6}</a>{7}<br><code class=\"dim\">{1}<br>{2}</code></td><td class=\"short "
          "{3}\">{3}</td>"
          "<td class=\"short\">{4}</td><td class=\"short\">{5}</td></tr>\n",
          anchor, escapeMarkup(lines[i].first().id), placeName(lines[i], sources), lines[i].first().severity,
          lines[i].occurrences, lines[i].suppressed, titleOf(lines[i].first()), guessNote(lines[i]));
      sections += article(lines[i], sources, anchor);
    }
    sections += firstOf(i, lines.size(), "line");
  }
  return table + "</table>\n" + sections;
}

const char* colourOf(const RunReport& report, const TestResult& test) {
  if (report.fails(test)) return "error";
  if (test.verdict == Verdict::Unchecked || test.verdict == Verdict::Race) return "warning";
  return test.verdict == Verdict::Clean ? "passed" : "dim";
}

std::string testsPart(const RunReport& report, const std::vector<RuleGroup>& groups) {
  if (report.tests.empty()) return {};
  std::map<std::string_view, std::set<size_t>> rulesOfTest;
  for (size_t rule = 0; rule < groups.size(); ++rule) {
    for (const Message* finding : groups[rule].findings) {
      if (!finding->suppressed) rulesOfTest[finding->test].insert(rule);
    }
  }
  std::vector<std::reference_wrapper<const TestResult>> tests(report.tests.begin(), report.tests.end());
  std::ranges::stable_sort(tests, {}, [&](const TestResult& test) {
    if (report.fails(test)) return 0;
    return test.verdict == Verdict::Race || test.verdict == Verdict::Unchecked ? 1 : 2;
  });
  size_t shown = 0;
  std::string html =
      "<h2 id=\"tests\">Tests</h2>\n<table><tr><th>Test</th><th>Verdict</th><th>Calls</th><th>Seconds</th></tr>\n";
  for (; shown < std::min(tests.size(), kMostTestRows) && html.size() <= kMostBytesOfPart; ++shown) {
    const TestResult& test = tests[shown];
    std::string details;
    for (const size_t rule : rulesOfTest[test.name]) {
      details +=
          fmt::format(R"(<br><a class="dim" href="#rule{}">{}</a>)", rule, escapeMarkup(groups[rule].first().id));
    }
    if (!test.output.empty()) {
      details += folded("Its last output", "<pre class=\"output\">" + escapeMarkup(test.output) + "</pre>");
    }
    html += fmt::format(
        "<tr><td>{}{}</td><td class=\"verdict {}\">{}</td><td class=\"short\">{}</td><td "
        "class=\"short\">{:.1f}</td></tr>\n",
        escapeMarkup(test.name), details, colourOf(report, test), outcomeText(test), test.counts.checked,
        static_cast<double>(test.milliseconds) / 1000);
  }
  return html + "</table>\n" + firstOf(shown, tests.size(), "test");
}

}  // namespace

std::string toHtml(const RunReport& report) {
  std::string html = kHead;
  html += report.exitStatus == 0 ? "<h1>Copyguard: <span class=\"passed\">passed</span></h1>\n"
                                 : "<h1>Copyguard: <span class=\"error\">failed</span></h1>\n";
  html += fmt::format("<p><code>{}</code> · {}</p>\n", escapeMarkup(fmt::to_string(fmt::join(report.command, " "))),
                      countsText(report.counts));
  if (!report.tests.empty()) html += fmt::format("<p><a href=\"#tests\">{}</a></p>\n", tallyText(report.tests));
  for (const DeviceDescription& device : report.devices) {
    html += paragraph(
        "dim", fmt::format("{} · {} {} · Vulkan {}", device.name, device.driver, device.driverInfo, device.apiVersion));
  }
  html += remarks("error", "", report.problems) + remarks("dim", "", report.notes) +
          remarks("warning", "Unused suppression: ", report.unusedSuppressions);

  const std::vector<RuleGroup> groups = groupByRule(report);
  html += findingsPart(report, groups) + testsPart(report, groups);
  if (!report.notChecked.empty()) html += "<h2>Not checked</h2>\n" + remarks("warning", "", notCheckedLines(report));
  return html + "</body></html>\n";
}

}  // namespace copyguard
