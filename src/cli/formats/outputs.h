// The files that `run`, `replay` and `report` save.
#pragma once

#include "cli/formats/run_report.h"

namespace copyguard {

// An empty path means that the format is not wanted.
struct Outputs {
  std::string json;
  std::string junit;
  std::string sarif;
  std::string html;
  std::string baseline;
  std::string sourceRoot;  // empty to have it guessed
  std::vector<std::string> skippedFrames;
};

struct Output {
  const std::string& path;
  std::string (*render)(const RunReport&);
};

std::vector<Output> wanted(const Outputs& outputs);

// `others` are files that the command reads or writes besides; only a baseline may replace one, being its successor.
// Throws Failure.
void checkOutputs(const std::vector<Output>& outputs, const std::vector<std::string>& others,
                  bool othersAreSuppressions);

// Empty, unless a baseline is wanted and the report may lack findings that it should have.
std::string whyNoBaseline(const Outputs& outputs, const RunReport& report);
// The one that was given, or else a guess.
std::string sourceRootFor(const Outputs& outputs, const RunReport& report);

}  // namespace copyguard
