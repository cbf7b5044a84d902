#include "cli/formats/run_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace copyguard {
namespace {

std::string verdictText(const TestResult& test, Verdict verdict) {
  if (verdict != Verdict::Failed || test.skipped == Skipped::Nothing) return wordsOf(verdict).text;
  return fmt::format("failed or crashed after a skipped {}", nameOf(test.skipped));
}

}  // namespace

bool RunReport::fails(const TestResult& test) const {
  return test.has(Verdict::BrokeRule) || test.has(Verdict::DriverAtFault) || test.has(Verdict::TimedOut) ||
         test.has(Verdict::Failed) || (test.has(Verdict::Race) && (strict || test.raceFails)) ||
         (test.has(Verdict::Unchecked) && strict);
}

Skipped RunReport::skippedInSilence() const {
  Skipped skipped = Skipped::Nothing;
  for (const Message& finding : findings) {
    if (!finding.suppressed) continue;
    if (finding.action == "record_skipped" ||
        std::ranges::count(finding.unlisted, "record_skipped", &MessageUnlisted::action) != 0) {
      return Skipped::Record;
    }
    if (finding.action == "call_dropped") skipped = Skipped::Call;
  }
  return skipped;
}

void RunReport::addAllButFindings(RunReport& part) {
  counts += part.counts;
  for (const NotChecked& each : part.notChecked) addNotChecked(notChecked, each);
  for (const DeviceDescription& device : part.devices) addOnce(devices, device);
  for (const std::string& note : part.notes) addOnce(notes, note);
  std::ranges::move(part.problems, std::back_inserter(problems));
  std::ranges::move(part.tests, std::back_inserter(tests));
}

std::string withAnyNumbers(std::string_view text) {
  std::string pattern;
  for (size_t i = 0; i < text.size();) {
    const bool isHexadecimal = text.substr(i).starts_with("0x");
    const size_t end = std::min(isHexadecimal ? text.find_first_not_of("0123456789abcdefABCDEF", i + 2)
                                              : text.find_first_not_of("0123456789", i),
                                text.size());
    pattern += end == i ? text[i] : '*';
    i = std::max(end, i + 1);
  }
  return pattern;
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
  if (counts.unverified > 0) text += fmt::format("; {} not verified", counted(counts.unverified, "record"));
  if (counts.emulated > 0) text += fmt::format("; {} emulated", counted(counts.emulated, "call"));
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

std::string statusText(int status) {
  return status < 0 ? fmt::format("0x{:08X}", static_cast<uint32_t>(status)) : std::to_string(status);
}

std::string skippedText(Skipped skipped) {
  return fmt::format("Copyguard skipped a {} whose finding is suppressed; VK_COPYGUARD_ON_ERROR=pass lets it run",
                     nameOf(skipped));
}

std::vector<std::string> notCheckedLines(const RunReport& report) {
  std::vector<std::string> lines;
  lines.reserve(report.notChecked.size());
  for (const auto& [check, reason, count] : report.notChecked) {
    lines.push_back(fmt::format("{}, {}: {}", check, counted(count, "time"), reason));
  }
  return lines;
}

std::string outcomeText(const TestResult& test) {
  std::string text = verdictText(test, test.verdict);
  for (const Verdict other : test.also) text += fmt::format(", and {}", verdictText(test, other));
  if (test.timedOut) {
    if (test.verdict != Verdict::TimedOut) text += ", and timed out";
  } else if (test.status != 0 && test.verdict != Verdict::NotRun) {
    text += fmt::format(" (status {})", statusText(test.status));
  }
  return test.skipped == Skipped::Nothing ? text : fmt::format("{}. {}", text, skippedText(test.skipped));
}

std::string tallyText(const std::vector<TestResult>& tests) {
  std::map<std::pair<Verdict, std::string>, size_t> tally;
  for (const TestResult& test : tests) {
    ++tally[{test.verdict, verdictText(test, test.verdict)}];
    for (const Verdict other : test.also) ++tally[{other, verdictText(test, other)}];
  }
  std::vector<std::string> parts;
  parts.reserve(tally.size());
  for (const auto& [verdict, count] : tally) parts.push_back(fmt::format("{} {}", count, verdict.second));
  return fmt::format("{}: {}", counted(tests.size(), "test"), fmt::join(parts, ", "));
}

}  // namespace copyguard
