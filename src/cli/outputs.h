// The files that `run`, `replay` and `report` save.
#pragma once

#include "cli/commands.h"
#include "cli/formats/run_report.h"

namespace copyguard {

struct Output {
  const std::string& path;
  std::string (*render)(const RunReport&);
};

std::vector<Output> wanted(const Outputs& outputs);

// `others` are files that the command reads or writes besides; only a baseline may replace one, being its successor.
// Throws Failure.
void checkOutputs(const std::vector<Output>& outputs, const std::vector<std::string>& others,
                  bool othersAreSuppressions);

// The one that was given, or else a guess.
std::string sourceRootFor(const Outputs& outputs, const RunReport& report);

}  // namespace copyguard
