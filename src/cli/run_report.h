// The result of one `copyguard run`, from which every output format is made.
#pragma once

#include <stdexcept>

#include "report/message.h"

namespace copyguard {

// Our own failure, as opposed to the program's or a finding.
inline constexpr int kOwnFailure = 125;

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct RunReport {
  bool fails(const Message& finding) const { return !finding.suppressed && (finding.isError() || strict); }

  std::string toolVersion = COPYGUARD_VERSION;
  std::vector<std::string> command;
  bool strict = false;
  int programStatus = 0;
  int exitStatus = 0;
  std::vector<std::string> problems;  // what fails the run besides its findings
  std::vector<DeviceDescription> devices;
  Counts counts;
  std::vector<Message> findings;
  std::vector<std::string> unusedSuppressions;
};

struct RuleGroup {
  const Message& first() const { return *findings.front(); }

  std::vector<const Message*> findings;
  uint64_t occurrences = 0;  // unlisted records included
  uint64_t suppressed = 0;
  bool fails = false;
};

// One group per identifier: those that fail the run first, then by identifier.
std::vector<RuleGroup> groupByRule(const RunReport& report);

std::string toJsonText(const RunReport& report);
// Throws Failure.
RunReport parseReport(const std::string& text);

std::string toSummary(const RunReport& report);
std::string toJunit(const RunReport& report);
std::string toSarif(const RunReport& report);
std::string toHtml(const RunReport& report);

std::string countsText(const Counts& counts);
// "1 call", "2 calls".
std::string counted(uint64_t count, std::string_view noun);
// For XML and HTML, in text and in attributes.
std::string escapeMarkup(std::string_view text);

}  // namespace copyguard
