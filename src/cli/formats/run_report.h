// The result of one `copyguard run`, from which every output format is made.
#pragma once

#include <algorithm>
#include <array>

#include "base/messages/message.h"
#include "cli/common/failure.h"

namespace copyguard {

enum class Verdict : uint8_t { BrokeRule, DriverAtFault, NotRun, TimedOut, Failed, Race, Unchecked, NoCopy, Clean };

struct VerdictWords {
  const char* key;
  const char* text;
};
inline constexpr std::array<VerdictWords, 9> kVerdicts{{{"broke_rule", "broke a rule"},
                                                        {"driver_at_fault", "driver at fault"},
                                                        {"not_run", "not run"},
                                                        {"timed_out", "timed out"},
                                                        {"failed", "failed or crashed with no finding"},
                                                        {"race", "has a race"},
                                                        {"not_fully_checked", "not fully checked"},
                                                        {"no_indirect_copy", "made no indirect copy"},
                                                        {"clean", "clean"}}};

inline const VerdictWords& wordsOf(Verdict verdict) { return kVerdicts[static_cast<size_t>(verdict)]; }

// What the layer has kept from the driver, though its finding is suppressed. A program that needs the copy then fails.
enum class Skipped : uint8_t { Nothing, Call, Record };
inline const char* nameOf(Skipped skipped) { return skipped == Skipped::Call ? "call" : "record"; }

// One line of `--each`.
struct TestResult {
  bool has(Verdict wanted) const { return verdict == wanted || std::ranges::count(also, wanted) != 0; }
  bool endedBadly() const { return status != 0 || timedOut; }

  std::string name;
  Verdict verdict = Verdict::NotRun;
  std::vector<Verdict> also;           // that apply too, and that the first must not hide
  bool raceFails = false;              // even without --strict
  Skipped skipped = Skipped::Nothing;  // only if it failed or timed out
  int status = 0;
  bool timedOut = false;
  uint64_t milliseconds = 0;
  Counts counts;
  std::string output;  // its end, and only if the test ended badly or made no copy
};

struct RunReport {
  bool fails(const Message& finding) const { return !finding.suppressed && (finding.isError() || strict); }
  bool fails(const TestResult& test) const;
  Skipped skippedInSilence() const;
  // Takes the counts, devices, notes, problems and tests of a part of this run, but not its findings.
  void addAllButFindings(RunReport& part);

  std::string toolVersion = COPYGUARD_VERSION;
  std::vector<std::string> command;
  bool strict = false;
  bool isPartial = false;  // it was interrupted, or findings may not have reached it
  int programStatus = 0;
  int exitStatus = 0;
  std::vector<std::string> problems;  // what fails the run besides its findings and tests
  std::vector<std::string> notes;     // what the user should know, and fails nothing
  std::vector<DeviceDescription> devices;
  Counts counts;
  std::vector<NotChecked> notChecked;
  std::vector<Message> findings;
  std::vector<std::string> unusedSuppressions;
  std::vector<TestResult> tests;
  std::string sourceRoot;                  // empty if no finding has a source file
  std::vector<std::string> skippedFrames;  // patterns
  bool mayReadSources = true;              // not saved, because it depends on who names the root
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

// With * for each number, as in "frame *".
std::string withAnyNumbers(std::string_view text);

template <typename T>
void addOnce(std::vector<T>& list, const T& element) {
  if (std::ranges::find(list, element) == list.end()) list.push_back(element);
}

std::string countsText(const Counts& counts);
// A line for each reason, by check.
std::vector<std::string> notCheckedLines(const RunReport& report);
// The verdicts, and how the test ended if that was not well.
std::string outcomeText(const TestResult& test);
// What was skipped, and how to let it run.
std::string skippedText(Skipped skipped);
// An exit status, or in hexadecimal the code of an exception on Windows.
std::string statusText(int status);
// "9 tests: 1 broke a rule, 8 clean". A test counts under each of its verdicts.
std::string tallyText(const std::vector<TestResult>& tests);
// "1 call", "2 calls".
std::string counted(uint64_t count, std::string_view noun);
// For XML and HTML, in text and in attributes.
std::string escapeMarkup(std::string_view text);

}  // namespace copyguard
