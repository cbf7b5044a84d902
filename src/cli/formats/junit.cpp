// JUnit XML: one test case for each test of `--each`, and for the findings of no such test one for each rule.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "cli/formats/grouping.h"

namespace copyguard {
namespace {

constexpr size_t kMostTextsPerRule = 100;
constexpr size_t kMostTextsPerRuleOfTest = 10;

std::string output(std::string_view text) { return fmt::format("<system-out>{}</system-out>", escapeMarkup(text)); }

class Suite {
 public:
  void pass(std::string_view name, std::string_view text, std::string_view attributes = "") {
    add(name, output(text), attributes);
  }

  void fail(std::string_view name, std::string_view message, std::string_view details,
            std::string_view attributes = "") {
    ++failures_;
    add(name,
        fmt::format("<failure message=\"{}\">{}</failure>", escapeMarkup(shortened(message, 4 * kLongestName)),
                    escapeMarkup(details)),
        attributes);
  }

  void skip(std::string_view name, std::string_view why, std::string_view text = "", std::string_view attributes = "") {
    ++skipped_;
    add(name, fmt::format("<skipped message=\"{}\"/>{}", why, text.empty() ? "" : output(text)), attributes);
  }

  std::string xml(std::string_view output) const {
    const std::string totals =
        fmt::format(R"(tests="{}" failures="{}" errors="0" skipped="{}")", tests_, failures_, skipped_);
    return fmt::format(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n  <testsuite name=\"copyguard\" {0}>\n{1}  "
        "</testsuite>\n</testsuites>\n",
        totals,
        output.empty() ? cases_ : fmt::format("{}    <system-out>{}</system-out>\n", cases_, escapeMarkup(output)));
  }

 private:
  void add(std::string_view name, std::string_view body, std::string_view attributes) {
    ++tests_;
    cases_ += fmt::format("    <testcase classname=\"copyguard\" name=\"{}\"{}>{}</testcase>\n",
                          escapeMarkup(shortened(name)), attributes, body);
  }

  std::string cases_;
  size_t tests_ = 0;
  size_t failures_ = 0;
  size_t skipped_ = 0;
};

// Each line has its share of `most`.
std::string textsOf(const RuleGroup& group, size_t most) {
  std::string texts;
  size_t shown = 0;
  for (const LineGroup& line : group.lines) {
    for (const Message* finding : line.examples(std::max<size_t>(most / group.lines.size(), 1))) {
      if (shown == most || finding->suppressed) continue;
      ++shown;
      texts += fullText(*finding) + "\n\n";
    }
  }
  if (shown != 0 && group.findings.size() > shown) {
    texts += fmt::format("The JSON report has {} examples.\n\n", group.findings.size());
  }
  return texts;
}

void addRules(Suite& suite, const RunReport& report) {
  std::set<std::string_view> listed;
  for (const TestResult& test : report.tests) listed.insert(test.name);
  std::vector<const Message*> others;
  for (const Message& finding : report.findings) {
    if (!listed.contains(finding.test)) others.push_back(&finding);
  }
  for (const RuleGroup& group : groupByRule(report, others)) {
    const Message& first = group.first();
    if (group.fails) {
      suite.fail(first.id, first.text, textsOf(group, kMostTextsPerRule));
    } else if (first.suppressed) {
      suite.skip(first.id, "suppressed");
    } else {
      suite.pass(first.id, textsOf(group, kMostTextsPerRule));
    }
  }
}

void addTests(Suite& suite, const RunReport& report) {
  auto byTest = findingsByTest(report);
  for (const TestResult& test : report.tests) {
    const std::string time = fmt::format(" time=\"{:.3f}\"", static_cast<double>(test.milliseconds) / 1000);
    std::string message = outcomeText(test);
    std::string texts;
    for (const RuleGroup& group : groupByRule(report, byTest[test.name])) {
      if (group.fails) message += fmt::format("{} {}", texts.empty() ? ":" : ",", group.first().id);
      texts += textsOf(group, kMostTextsPerRuleOfTest);
    }
    if (report.fails(test)) {
      suite.fail(test.name, message, texts + test.output, time);
    } else if (test.verdict == Verdict::NoCopy || test.verdict == Verdict::NotRun) {
      suite.skip(test.name, message, test.output, time);
    } else {
      suite.pass(test.name, fmt::format("{}: {}\n\n{}", message, countsText(test.counts), texts), time);
    }
  }
}

}  // namespace

std::string toJunit(const RunReport& report) {
  Suite suite;
  if (!report.problems.empty()) {
    suite.fail("run", report.problems.front(), fmt::to_string(fmt::join(report.problems, "\n")));
  } else if (report.tests.empty()) {
    suite.pass("run", countsText(report.counts));
  }
  addRules(suite, report);
  addTests(suite, report);
  // No test case, which would change the counts that a CI job sees.
  if (report.notChecked.empty()) return suite.xml({});
  return suite.xml(fmt::format("not checked:\n{}\n", fmt::join(notCheckedLines(report), "\n")));
}

}  // namespace copyguard
