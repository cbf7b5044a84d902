// The result of one `copyguard run`, from which every output format is made.
#pragma once

#include <array>

#include "cli/failure.h"
#include "report/message.h"

namespace copyguard {

// A test gets the first that applies.
enum class Verdict : uint8_t { BrokeRule, DriverAtFault, NotRun, TimedOut, Failed, Unchecked, NoCopy, Clean };

struct VerdictWords {
  const char* key;
  const char* text;
};
inline constexpr std::array<VerdictWords, 8> kVerdicts{{{"broke_rule", "broke a rule"},
                                                        {"driver_at_fault", "driver at fault"},
                                                        {"not_run", "not run"},
                                                        {"timed_out", "timed out"},
                                                        {"failed", "failed or crashed with no finding"},
                                                        {"not_fully_checked", "not fully checked"},
                                                        {"no_indirect_copy", "made no indirect copy"},
                                                        {"clean", "clean"}}};

// One line of `--each`.
struct TestResult {
  const VerdictWords& words() const { return kVerdicts[static_cast<size_t>(verdict)]; }
  bool endedBadly() const { return status != 0 || timedOut; }

  std::string name;
  Verdict verdict = Verdict::NotRun;
  int status = 0;
  bool timedOut = false;
  uint64_t milliseconds = 0;
  Counts counts;
  std::string output;  // its end, and only if the test ended badly
};

struct RunReport {
  bool fails(const Message& finding) const { return !finding.suppressed && (finding.isError() || strict); }
  bool fails(const TestResult& test) const;
  void add(const DeviceDescription& device);

  std::string toolVersion = COPYGUARD_VERSION;
  std::vector<std::string> command;
  bool strict = false;
  int programStatus = 0;
  int exitStatus = 0;
  std::vector<std::string> problems;  // what fails the run besides its findings and tests
  std::vector<DeviceDescription> devices;
  Counts counts;
  std::vector<Message> findings;
  std::vector<std::string> unusedSuppressions;
  std::vector<TestResult> tests;
  std::string sourceRoot;  // empty if no finding has a source file
};

std::string toJsonText(const RunReport& report);
// Throws Failure.
RunReport parseReport(const std::string& text);

std::string toSummary(const RunReport& report);
std::string toJunit(const RunReport& report);
std::string toSarif(const RunReport& report);
std::string toHtml(const RunReport& report);
// A suppression file that accepts the findings.
std::string toBaseline(const RunReport& report);

// Each of `finding.unlisted` as a finding of its own, in that order.
std::vector<Message> unlistedAsFindings(const Message& finding);

std::string countsText(const Counts& counts);
// The verdict, and how the test ended if that was not well.
std::string outcomeText(const TestResult& test);
// An exit status, or in hexadecimal the code of an exception on Windows.
std::string statusText(int status);
// "9 tests: 1 broke a rule, 8 clean".
std::string tallyText(const std::vector<TestResult>& tests);
// "1 call", "2 calls".
std::string counted(uint64_t count, std::string_view noun);
// For XML and HTML, in text and in attributes.
std::string escapeMarkup(std::string_view text);

}  // namespace copyguard
