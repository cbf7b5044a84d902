#include "cli/formats/run_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace copyguard {

bool RunReport::fails(const TestResult& test) const {
  const Verdict verdict = test.verdict;
  if (verdict == Verdict::Unchecked) return strict;
  return verdict != Verdict::NotRun && verdict != Verdict::NoCopy && verdict != Verdict::Clean;
}

void RunReport::add(const DeviceDescription& device) {
  if (std::ranges::find(devices, device) == devices.end()) devices.push_back(device);
}

std::vector<Message> unlistedAsFindings(const Message& finding) {
  if (finding.unlisted.empty()) return {};
  Message common = finding;
  common.unlisted.clear();
  std::vector<Message> findings;
  for (const MessageUnlisted& part : finding.unlisted) {
    Message& own = findings.emplace_back(common);
    own.record = part.record;
    own.otherRecord = part.otherRecord;
    own.more = std::max<uint64_t>(part.count, 1) - 1;
    own.text = part.text;
    own.action = part.action;
    own.objects = part.objects;
    own.ranges = part.ranges;
    own.regions = part.regions;
  }
  return findings;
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

std::string outcomeText(const TestResult& test) {
  const char* verdict = test.words().text;
  if (test.timedOut) return test.verdict == Verdict::TimedOut ? verdict : fmt::format("{}, and timed out", verdict);
  if (test.status == 0 || test.verdict == Verdict::NotRun) return verdict;
  return fmt::format("{} (status {})", verdict, statusText(test.status));
}

std::string tallyText(const std::vector<TestResult>& tests) {
  std::map<Verdict, size_t> tally;
  for (const TestResult& test : tests) ++tally[test.verdict];
  std::vector<std::string> parts;
  parts.reserve(tally.size());
  for (const auto& [verdict, count] : tally) {
    parts.push_back(fmt::format("{} {}", count, kVerdicts[static_cast<size_t>(verdict)].text));
  }
  return fmt::format("{}: {}", counted(tests.size(), "test"), fmt::join(parts, ", "));
}

}  // namespace copyguard
