#include "cli/formats/outputs.h"

#include <fmt/format.h>

#include "base/system/children.h"
#include "base/system/files.h"
#include "cli/common/files.h"
#include "cli/formats/sources.h"

namespace copyguard {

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

std::string whyNoBaseline(const Outputs& outputs, const RunReport& report) {
  if (outputs.baseline.empty()) return {};
  const std::string lead = fmt::format("no suppressions were written to {}, because ", printable(outputs.baseline));
  if (report.isPartial) return lead + "the run was interrupted or may lack findings";
  const auto wasKilled = [](const TestResult& test) { return test.timedOut || isCrash(test.status); };
  if (!isCrash(report.programStatus) && std::ranges::none_of(report.tests, wasKilled)) return {};
  // A program that always crashes can still get a first baseline.
  const std::filesystem::path path = pathOf(outputs.baseline);
  std::error_code ignored;
  if (isDeviceOrPipe(path) || !std::filesystem::exists(path, ignored)) return {};
  return lead + "a program was killed or crashed before its end; name a new file to get those up to there";
}

std::string sourceRootFor(const Outputs& outputs, const RunReport& report) {
  return printable(outputs.sourceRoot.empty()
                       ? guessSourceRoot(report.findings)
                       : genericTextOf(std::filesystem::absolute(pathOf(outputs.sourceRoot)).lexically_normal()));
}

}  // namespace copyguard
