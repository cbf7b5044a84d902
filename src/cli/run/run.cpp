// `copyguard run` and `copyguard report`.
#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.h"
#include "cli/files.h"
#include "cli/formats/sources.h"
#include "cli/formats/test_list.h"
#include "cli/run/each.h"
#include "cli/run/environment.h"
#include "cli/run/event_collector.h"
#include "settings/names.h"
#include "system/children.h"
#include "system/files.h"
#include "system/process.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

struct Output {
  const std::string& path;
  std::string (*render)(const RunReport&);
};

std::vector<Output> wanted(const Outputs& outputs) {
  std::vector<Output> list;
  for (const Output& output : {Output{outputs.json, toJsonText},
                               {outputs.junit, toJunit},
                               {outputs.sarif, toSarif},
                               {outputs.html, toHtml},
                               {outputs.baseline, toBaseline}}) {
    if (!output.path.empty()) list.push_back(output);
  }
  return list;
}

// `others` are files that the command reads or writes besides; only a baseline may replace one, being its successor.
void checkOutputs(const std::vector<Output>& outputs, const std::vector<std::string>& others,
                  bool othersAreSuppressions) {
  std::vector<std::string> taken;
  for (const Output& output : outputs) {
    requireWritable(output.path);
    const auto isFile = [&](const std::string& other) { return isSameFile(other, output.path); };
    const bool mayReplace = othersAreSuppressions && output.render == toBaseline;
    if (std::ranges::any_of(taken, isFile) || (!mayReplace && std::ranges::any_of(others, isFile))) {
      throw Failure(fmt::format("{} is named for two purposes", output.path));
    }
    taken.push_back(output.path);
  }
}

std::vector<std::string> testNames(const RunOptions& options, const std::vector<Output>& written) {
  if (!options.each) return {};
  if (std::ranges::none_of(options.command,
                           [](const std::string& word) { return word.find("{}") != std::string::npos; })) {
    throw Failure("--each: write {} in the command where a test's name goes, as in --gtest_filter={}");
  }
  std::vector<std::string> names = readTestList(*options.each);
  checkOutputs(written, {*options.each}, false);
  return names;
}

// Passes signals on, and returns the program's status.
int runProgram(const std::vector<std::string>& command, EventCollector& collector) {
  const HeldSignals signals;
  Child program(command, signals, false);
  while (true) {
    if (const std::optional<int> status = program.status()) return *status;
    collector.readNew();
    if (const auto signal = signals.wait(); signal && !signal->fromTerminal) program.send(signal->number);
  }
}

RunOutcome runOnce(const RunOptions& options, Suppressions& suppressions, RunReport& report) {
  Console console;
  EventCollector collector(report, suppressions, console);
  setVariable(kStreamVariable, collector.path());
  report.programStatus = runProgram(options.command, collector);
  if (report.programStatus != 0) {
    report.problems.push_back(fmt::format("the program ended with status {}", statusText(report.programStatus)));
  }
  const bool isWhole = collector.finish();
  return {collector.loadedLayers(), !isWhole};
}

void requireLayers(const RunOptions& options, RunOutcome& outcome, RunReport& report) {
  if (!outcome.loadedLayers.contains("copyguard")) {
    report.problems.emplace_back(
        "the layer was never loaded, so nothing was checked: the program created no Vulkan instance, cleared its "
        "environment, or the loader refused the layer; try `copyguard doctor`");
    if (std::string remedy = layerPathRemedy(textOf(ownManifestFolder())); !remedy.empty()) {
      report.problems.push_back(printable(remedy));
    }
    outcome.ownFailure = true;
  } else if (options.khronos && !outcome.loadedLayers.contains("khronos")) {
    report.problems.emplace_back(
        "--khronos: VK_LAYER_KHRONOS_validation was never loaded; install it, or add its folder to VK_ADD_LAYER_PATH");
    outcome.ownFailure = true;
  }
}

// Sets the exit status, as docs/ci.md has it.
void judge(const RunOptions& options, RunOutcome& outcome, RunReport& report) {
  if (outcome.interruption != 0) {
    report.problems.push_back(fmt::format("signal {} ended the run early{}", outcome.interruption,
                                          options.outputs.baseline.empty() ? "" : ", so no suppressions were written"));
    report.exitStatus = 128 + outcome.interruption;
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
}

std::string sourceRootFor(const Outputs& outputs, const RunReport& report) {
  return printable(outputs.sourceRoot.empty()
                       ? guessSourceRoot(report.findings)
                       : genericTextOf(fs::absolute(pathOf(outputs.sourceRoot)).lexically_normal()));
}

}  // namespace

int run(const RunOptions& options) {
  Suppressions suppressions;
  for (const std::string& path : options.suppressions) suppressions.load(path);
  std::vector<Output> written = wanted(options.outputs);
  if (!options.dump.empty()) written.push_back({options.dump, nullptr});
  checkOutputs(written, options.suppressions, true);
  checkOutputs(written, options.inputs, false);
  const std::vector<std::string> tests = testNames(options, written);
  RunReport report{.strict = options.strict};
  for (const std::string& argument : options.command) report.command.push_back(printable(argument));
  prepareEnvironment(options);

  RunOutcome outcome =
      tests.empty() ? runOnce(options, suppressions, report) : runEach(options, tests, suppressions, report);
  judge(options, outcome, report);
  if (outcome.interruption == 0) report.unusedSuppressions = suppressions.unused();
  report.sourceRoot = sourceRootFor(options.outputs, report);

  // A run that did not see everything must not wipe a baseline out.
  const bool isWhole = !outcome.ownFailure && outcome.interruption == 0;
  for (const Output& output : wanted(options.outputs)) {
    try {
      if (output.render != toBaseline || isWhole) writeFile(output.path, output.render(report));
    } catch (const std::exception& error) {
      report.problems.push_back(printable(error.what()));
      if (report.exitStatus == 0) report.exitStatus = kOwnFailure;
    }
  }
  (void)std::fputs(toSummary(report).c_str(), stderr);
  return report.exitStatus;
}

int convertReport(const std::string& path, const Outputs& outputs) {
  const std::string text = readText(path);
  RunReport report;
  try {
    report = parseReport(text);
  } catch (const std::runtime_error& error) {
    throw Failure(fmt::format("cannot read {}: {}", path, error.what()));
  }
  checkOutputs(wanted(outputs), {path}, false);
  if (!outputs.sourceRoot.empty()) report.sourceRoot = sourceRootFor(outputs, report);
  for (const Output& output : wanted(outputs)) writeFile(output.path, output.render(report));
  if (!wanted(outputs).empty()) return 0;
  for (const Message& finding : report.findings) {
    if (!finding.suppressed && !finding.repeatsPair) fmt::print("{}\n\n", fullText(finding));
  }
  fmt::print("{}", toSummary(report));
  return 0;
}

}  // namespace copyguard
