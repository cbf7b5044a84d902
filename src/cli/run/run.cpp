// `copyguard run`.
#include "cli/run/run.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/settings/names.h"
#include "base/system/children.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "cli/common/files.h"
#include "cli/common/remedies.h"
#include "cli/formats/outputs.h"
#include "cli/formats/test_list.h"
#include "cli/run/each.h"
#include "cli/run/environment.h"
#include "cli/run/event_collector.h"
#include "cli/run/frame_lookup.h"

namespace copyguard {
namespace {

std::vector<std::string> testNames(const RunOptions& options, const std::vector<Output>& written) {
  if (!options.each) return {};
  if (std::ranges::none_of(options.command, takesTestName)) {
    throw Failure("--each: write {} in the command where a test's name goes, as in --gtest_filter={}");
  }
  std::vector<std::string> names = readTestList(*options.each);
  checkOutputs(written, {*options.each}, false);
  return names;
}

// Returns the signal that came meanwhile, or 0.
int listCtests(const std::vector<std::string>& command, const HeldSignals& signals, CtestNames& names) try {
  const std::vector<std::string> listing = CtestNames::listingCommand(command);
  if (listing.empty()) return 0;
  // To find its tests, CTest may run programs, whose findings would then count twice.
  setVariable(kStreamVariable, std::nullopt);
  Child ctest(listing, signals, true);
  std::string output;
  for (bool hasEnded = false; !hasEnded;) {
    if (const auto signal = signals.wait({&ctest}); signal && !signal->isIgnored) {
      ctest.kill();
      return signal->number;
    }
    hasEnded = ctest.status().has_value();
    for (std::string piece; !(piece = ctest.readOutput()).empty();) output += piece;
  }
  names.read(output);
  return 0;
} catch (const std::runtime_error&) {
  // The run itself will say why ctest cannot start.
  return 0;
}

// Passes signals on, and returns the program's status.
int runProgram(const std::vector<std::string>& command, const HeldSignals& signals, EventCollector& collector,
               RunOutcome& outcome) {
  Child program(command, signals, false);
  while (true) {
    if (const auto signal = signals.wait()) {
      if (!signal->fromTerminal) program.send(signal->number);
      if (signal->asksToStop && !signal->isIgnored) outcome.signalPassedOn = signal->number;
    }
    if (const std::optional<int> status = program.status()) return *status;
    collector.readNew();
  }
}

RunOutcome runOnce(const RunOptions& options, RunContext context, const HeldSignals& signals, RunReport& report) {
  CtestNames names;
  if (const int signal = listCtests(options.command, signals, names)) return {.interruption = signal};
  context.ctestNames = &names;
  EventCollector collector(report, std::move(context));
  setVariable(kStreamVariable, collector.path());
  RunOutcome outcome;
  report.programStatus = runProgram(options.command, signals, collector, outcome);
  if (report.programStatus != 0) {
    report.problems.push_back(fmt::format("the program ended with status {}", statusText(report.programStatus)));
  }
  outcome.mayHaveLostFindings = !collector.finish();
  if (const Skipped skipped = report.skippedInSilence(); report.programStatus != 0 && skipped != Skipped::Nothing) {
    report.problems.push_back(skippedText(skipped));
  }
  outcome.loadedLayers = collector.loadedLayers();
  return outcome;
}

void requireLayers(const RunOptions& options, RunOutcome& outcome, RunReport& report) {
  const auto failWith = [&](std::string problem, const std::vector<std::string>& causes) {
    report.problems.push_back(std::move(problem));
    report.problems.insert(report.problems.end(), causes.begin(), causes.end());
    outcome.ownFailure = true;
  };
  const std::set<std::string>& loaded = outcome.loadedLayers;
  if (!loaded.contains("copyguard")) {
    const std::vector<std::string> ofPrograms = whyProgramsCannotLoadUs(options.command);
    const std::string problem = "the layer was never loaded, so nothing was checked";
    if (!ofPrograms.empty()) return failWith(problem, ofPrograms);
    failWith(problem +
                 ": the program created no Vulkan instance, cleared its environment or is a 32-bit one, or the "
                 "loader refused the layer; try `copyguard doctor`",
             whyOwnLayersAreHidden(options.khronos));
  } else if (options.khronos && !loaded.contains("khronos") && !loaded.contains("tap")) {
    failWith(fmt::format("--khronos: {} was never loaded; try `copyguard doctor`", kTapLayerName),
             whyOwnLayersAreHidden(true));
  } else if (options.khronos && !loaded.contains("khronos")) {
    failWith(fmt::format("--khronos: {} was never loaded, or not directly below {}", kKhronosLayerName, kTapLayerName),
             whyKhronosLayerIsHidden());
  }
}

// Sets the exit status, as docs/ci.md has it.
void judge(const RunOptions& options, RunOutcome& outcome, RunReport& report) {
  if (outcome.interruption != 0) {
    report.problems.push_back(fmt::format("signal {} ended the run early", outcome.interruption));
    report.exitStatus = 128 + outcome.interruption;
    return;
  }
  if (outcome.mayHaveLostFindings) {
    report.exitStatus = kOwnFailure;
    return;
  }
  requireLayers(options, outcome, report);
  bool failed = std::ranges::any_of(report.findings, [&](const Message& finding) { return report.fails(finding); });
  if (options.requireCopies && report.counts.checked == 0 && !outcome.ownFailure) {
    report.problems.emplace_back("--require-copies: no indirect copy was checked");
    failed = true;
  }
  report.exitStatus = report.programStatus;
  if (report.exitStatus == 0 && failed) report.exitStatus = options.errorExitCode;
  if (report.exitStatus == 0 && std::ranges::any_of(report.tests, &TestResult::endedBadly)) report.exitStatus = 1;
  if (report.exitStatus == 0 && outcome.ownFailure) report.exitStatus = kOwnFailure;
  const bool lacksBaseline = outcome.signalPassedOn != 0 && !options.outputs.baseline.empty();
  if (report.exitStatus == 0 && lacksBaseline) report.exitStatus = 128 + outcome.signalPassedOn;
}

}  // namespace

int run(const RunOptions& options) {
  Suppressions suppressions;
  for (const std::string& path : options.suppressions) suppressions.load(path, readText(path, kLimitsOfLists));
  suppressions.inherit();
  std::vector<Output> written = wanted(options.outputs);
  if (!options.dump.empty()) written.push_back({options.dump, nullptr});
  checkOutputs(written, options.suppressions, true);
  checkOutputs(written, options.inputs, false);
  const std::vector<std::string> tests = testNames(options, written);
  RunReport report{.strict = options.strict};
  for (const std::string& argument : options.command) report.command.push_back(printable(argument));
  for (const std::string& pattern : options.outputs.skippedFrames) addOnce(report.skippedFrames, printable(pattern));
  const EventStream outerStream;
  const Environment environment(options, suppressions);
  const HeldSignals signals;
  const FrameLookup frameLookup(signals);
  Console console(true, report.skippedFrames);
  const RunContext context{.suppressions = suppressions,
                           .console = console,
                           .outerStream = outerStream.isOpen() ? &outerStream : nullptr,
                           .testName = printable(variable(kTestNameVariable).value_or(""))};

  RunOutcome outcome =
      tests.empty() ? runOnce(options, context, signals, report) : runEach(options, tests, context, signals, report);
  judge(options, outcome, report);
  report.isPartial =
      outcome.ownFailure || outcome.mayHaveLostFindings || outcome.interruption != 0 || outcome.signalPassedOn != 0;
  if (!report.isPartial) report.unusedSuppressions = suppressions.unused();
  report.sourceRoot = sourceRootFor(options.outputs, report);

  const std::string baselineObstacle = whyNoBaseline(options.outputs, report);
  if (!baselineObstacle.empty()) report.problems.push_back(baselineObstacle);
  for (const Output& output : wanted(options.outputs)) {
    try {
      if (output.render != toBaseline || baselineObstacle.empty()) writeFile(output.path, output.render(report));
    } catch (const std::exception& error) {
      report.problems.push_back(printable(error.what()));
      if (report.exitStatus == 0) report.exitStatus = kOwnFailure;
    }
  }
  (void)std::fputs(toSummary(report).c_str(), stderr);
  return report.exitStatus;
}

}  // namespace copyguard
