// `copyguard run --each`: the command once per test, and a verdict for each.
#pragma once

#include <set>

#include "base/system/children.h"
#include "cli/run/event_collector.h"
#include "cli/run/run.h"

namespace copyguard {

// What a run has to tell beyond its report.
struct RunOutcome {
  std::set<std::string> loadedLayers;
  bool ownFailure = false;
  bool mayHaveLostFindings = false;
  int interruption = 0;    // the signal that ended it early
  int signalPassedOn = 0;  // one that asked the program to stop, and left the rest to it
};

// Whether a word of the command has a place for a test's name.
bool takesTestName(const std::string& word);

// Throws Failure if not even the first test can be started.
RunOutcome runEach(const RunOptions& options, const std::vector<std::string>& names, const RunContext& context,
                   const HeldSignals& signals, RunReport& report);

}  // namespace copyguard
