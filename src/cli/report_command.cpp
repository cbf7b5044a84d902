// `copyguard report`.
#include <fmt/format.h>

#include <new>

#include "base/system/process.h"
#include "cli/commands.h"
#include "cli/common/files.h"
#include "cli/formats/merge.h"
#include "cli/formats/outputs.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

// An exception will not do: the JSON library allocates as it destroys a value, which would abort the process.
[[noreturn]] void endForLackOfMemory() {
  printAtOnce("copyguard: there is not enough memory for this report; allow about ten times its size\n");
  std::_Exit(kOwnFailure);
}

RunReport loadReport(const std::string& path) {
  const std::string text = readText(path);
  try {
    return parseReport(text);
  } catch (const std::runtime_error& error) {
    throw Failure(fmt::format("cannot read {}: {}", path, error.what()));
  }
}

RunReport loadAsOne(const std::vector<std::string>& paths) {
  if (paths.size() == 1) return loadReport(paths[0]);
  MergedReport merged;
  std::set<std::string> known;
  for (const std::string& path : paths) {
    if (!known.insert(resolvedName(path)).second) throw Failure(fmt::format("{} is named twice", path));
    merged.add(loadReport(path), path);
  }
  return std::move(merged).finish();
}

}  // namespace

int convertReports(const std::vector<std::string>& paths, const Outputs& outputs) {
  std::set_new_handler(endForLackOfMemory);
  RunReport report = loadAsOne(paths);
  checkOutputs(wanted(outputs), paths, false);
  for (const std::string& pattern : outputs.skippedFrames) addOnce(report.skippedFrames, printable(pattern));
  if (!outputs.sourceRoot.empty()) {
    report.sourceRoot = sourceRootFor(outputs, report);
  } else if (!outputs.html.empty() && !report.sourceRoot.empty() && !isPlausibleSourceRoot(report.sourceRoot)) {
    report.mayReadSources = false;
    fmt::print(stderr, "copyguard: the page has no source, because {} is no checkout here; give --source-root\n",
               report.sourceRoot);
  }
  const std::string baselineObstacle = whyNoBaseline(outputs, report);
  for (const Output& output : wanted(outputs)) {
    if (output.render != toBaseline || baselineObstacle.empty()) writeFile(output.path, output.render(report));
  }
  if (!baselineObstacle.empty()) throw Failure(baselineObstacle);
  if (!wanted(outputs).empty()) return 0;
  for (const Message& finding : report.findings) {
    if (!finding.suppressed && !finding.repeatsPair) fmt::print("{}\n\n", fullText(finding));
  }
  fmt::print("{}", toSummary(report));
  return 0;
}

}  // namespace copyguard
