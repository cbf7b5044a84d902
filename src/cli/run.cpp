// `copyguard run` and `copyguard report`.
#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.h"
#include "cli/event_collector.h"
#include "cli/files.h"
#include "cli/process.h"
#include "settings/names.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

struct Output {
  const std::string& path;
  std::string (*render)(const RunReport&);
};

std::string toBaseline(const RunReport& report) { return Suppressions::baseline(report.findings); }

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
  std::vector<fs::path> taken;
  for (const Output& output : outputs) {
    requireWritable(output.path);
    const fs::path file = fs::weakly_canonical(fs::absolute(output.path));
    const auto isFile = [&](const std::string& other) { return fs::weakly_canonical(fs::absolute(other)) == file; };
    const bool mayReplace = othersAreSuppressions && output.render == toBaseline;
    if (std::ranges::find(taken, file) != taken.end() || (!mayReplace && std::ranges::any_of(others, isFile))) {
      throw Failure(fmt::format("{} is named for two purposes", output.path));
    }
    taken.push_back(file);
  }
}

void prepareEnvironment(const RunOptions& options, const std::string& stream) {
  addLayerFolder(ownManifestFolder());
  enableLayers(
      options.khronos ? std::vector<std::string>{kTapLayerName, kKhronosLayerName} : std::vector<std::string>{},
      kLayerName);
  setenv(kStreamVariable, stream.c_str(), 1);
  if (options.verify) setenv("VK_COPYGUARD_VERIFY_COPIES", "true", 1);
  if (options.dump.empty()) return;
  writeFile(options.dump, "");
  setenv("VK_COPYGUARD_DUMP_RECORDS", fs::absolute(options.dump).c_str(), 1);
}

// Returns whether Copyguard itself failed.
bool finishCollecting(EventCollector& collector, const RunOptions& options, RunReport& report) {
  const size_t before = report.problems.size();
  try {
    collector.finish();
  } catch (const Failure& failure) {
    report.problems.push_back(printable(failure.what()));
  }
  if (!collector.wasLoaded("copyguard")) {
    report.problems.emplace_back(
        "the layer was never loaded, so nothing was checked: the program created no Vulkan instance, cleared its "
        "environment, or the loader refused the layer; try `copyguard doctor`");
  } else if (options.khronos && !collector.wasLoaded("khronos")) {
    report.problems.emplace_back(
        "--khronos: VK_LAYER_KHRONOS_validation was never loaded; install it, or add its folder to VK_ADD_LAYER_PATH");
  }
  return report.problems.size() != before;
}

}  // namespace

int run(const RunOptions& options) {
  Suppressions suppressions;
  for (const std::string& path : options.suppressions) suppressions.load(path);
  std::vector<Output> written = wanted(options.outputs);
  if (!options.dump.empty()) written.push_back({options.dump, nullptr});
  checkOutputs(written, options.suppressions, true);
  RunReport report{.strict = options.strict};
  for (const std::string& argument : options.command) report.command.push_back(printable(argument));
  EventCollector collector(report, suppressions);
  prepareEnvironment(options, collector.path());

  report.programStatus = runProgram(options.command, [&] { collector.readNew(); });
  if (report.programStatus != 0) {
    report.problems.push_back(fmt::format("the program ended with status {}", report.programStatus));
  }
  const bool ownFailure = finishCollecting(collector, options, report);
  report.unusedSuppressions = suppressions.unused();
  bool failed = std::ranges::any_of(report.findings, [&](const Message& finding) { return report.fails(finding); });
  if (options.requireCopies && report.counts.checked == 0 && !ownFailure) {
    report.problems.emplace_back("--require-copies: no indirect copy was checked");
    failed = true;
  }
  report.exitStatus = report.programStatus;
  if (report.exitStatus == 0 && failed) report.exitStatus = options.errorExitCode;
  if (report.exitStatus == 0 && ownFailure) report.exitStatus = kOwnFailure;

  for (const Output& output : wanted(options.outputs)) {
    try {
      // A run that saw nothing must not wipe a baseline out.
      if (output.render != toBaseline || !ownFailure) writeFile(output.path, output.render(report));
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
  for (const Output& output : wanted(outputs)) writeFile(output.path, output.render(report));
  if (!wanted(outputs).empty()) return 0;
  for (const Message& finding : report.findings) {
    if (!finding.suppressed) fmt::print("{}\n\n", fullText(finding));
  }
  fmt::print("{}", toSummary(report));
  return 0;
}

}  // namespace copyguard
