// `copyguard run --each`: the command once per test, and a verdict for each.
#pragma once

#include <set>

#include "cli/commands.h"
#include "cli/formats/run_report.h"
#include "cli/formats/suppressions.h"

namespace copyguard {

// What a run has to tell beyond its report.
struct RunOutcome {
  std::set<std::string> loadedLayers;
  bool ownFailure = false;
  int interruption = 0;  // the signal that ended it early
};

// Throws Failure if not even the first test can be started.
RunOutcome runEach(const RunOptions& options, const std::vector<std::string>& names, Suppressions& suppressions,
                   RunReport& report);

}  // namespace copyguard
