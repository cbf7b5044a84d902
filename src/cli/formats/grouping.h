// Findings by rule and line, so that one bug is one entry however often it shows.
#pragma once

#include <map>
#include <span>

#include "cli/formats/run_report.h"

namespace copyguard {

struct Tally {
  const Message& first() const { return *findings.front(); }

  std::vector<const Message*> findings;  // the unsuppressed first, and none that repeats a pair
  uint64_t occurrences = 0;              // unlisted records included
  uint64_t suppressed = 0;
  bool fails = false;
};

struct LineGroup : Tally {
  // Up to `most` that differ, those with another caller or other objects first.
  std::vector<const Message*> examples(size_t most) const;

  const MessageFrame* place = nullptr;  // null if the findings have no stack
};

struct RuleGroup : Tally {
  std::vector<LineGroup> lines;  // those that fail the run first, then as they were met
};

// One group per identifier: those that fail the run first, then by identifier.
std::vector<RuleGroup> groupByRule(const RunReport& report);
std::vector<RuleGroup> groupByRule(const RunReport& report, std::span<const Message* const> findings);

// Shows in a list which entries are likely to be one mistake. Empty unless all the findings have one kind of guess.
std::string guessNote(const Tally& tally);

// The findings of each test, by its name.
std::map<std::string_view, std::vector<const Message*>> findingsByTest(const RunReport& report);

}  // namespace copyguard
