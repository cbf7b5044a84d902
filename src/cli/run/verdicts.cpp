#include "cli/run/verdicts.h"

#include "base/rules/rule.h"

namespace copyguard {
namespace {

bool isRule(const Message& finding, Rule rule) { return finding.id == infoOf(rule).on(Command::MemoryKhr).vuid; }

bool isDriverFault(const Message& finding) {
  return isRule(finding, Rule::DriverMismatch) || isRule(finding, Rule::DriverStrayWrite);
}

bool isRace(const Message& finding) { return finding.id.starts_with("SYNC-HAZARD-"); }
bool isUnchecked(const Message& finding) {
  return isRule(finding, Rule::Unchecked) || isRule(finding, Rule::UnlessPolled);
}

bool blamesProgram(const Message& finding) {
  return !isDriverFault(finding) && !isRace(finding) && !isUnchecked(finding) && !isRule(finding, Rule::Crashed);
}

}  // namespace

void giveVerdicts(TestResult& test, const RunReport& found, bool wasInterrupted) {
  const auto has = [&](auto isOfKind, bool hasToFail) {
    return std::ranges::any_of(found.findings, [&](const Message& finding) {
      return isOfKind(finding) && (hasToFail ? found.fails(finding) : !finding.suppressed);
    });
  };
  std::vector<Verdict> verdicts;
  const auto addIf = [&](bool applies, Verdict verdict) {
    if (applies) verdicts.push_back(verdict);
  };
  test.raceFails = has(isRace, true);
  addIf(has(blamesProgram, true), Verdict::BrokeRule);
  addIf(has(isDriverFault, true), Verdict::DriverAtFault);
  addIf(test.raceFails, Verdict::Race);
  addIf(verdicts.empty() && wasInterrupted, Verdict::NotRun);
  addIf(verdicts.empty() && test.timedOut, Verdict::TimedOut);
  addIf(verdicts.empty() && test.status != 0, Verdict::Failed);
  const bool passes = verdicts.empty();
  addIf(!test.raceFails && has(isRace, false), Verdict::Race);
  addIf(passes && (has(isUnchecked, false) || !found.problems.empty()), Verdict::Unchecked);
  // A call that was dropped or never submitted is not counted, but may have a suppressed finding.
  const auto isOfCall = [](const Message& finding) { return !finding.command.empty(); };
  const bool copied = test.counts.submitted != 0 || std::ranges::any_of(found.findings, isOfCall);
  addIf(verdicts.empty(), copied ? Verdict::Clean : Verdict::NoCopy);
  test.verdict = verdicts.front();
  if (test.verdict == Verdict::Failed || test.verdict == Verdict::TimedOut) test.skipped = found.skippedInSilence();
  test.also.assign(verdicts.begin() + 1, verdicts.end());
}

}  // namespace copyguard
