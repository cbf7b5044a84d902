#include "cli/formats/grouping.h"

#include <algorithm>
#include <set>

#include "cli/formats/sources.h"

namespace copyguard {
namespace {

void add(Tally& tally, const Message& finding, bool fails) {
  tally.findings.push_back(&finding);
  tally.occurrences += 1 + finding.more;
  if (finding.suppressed) tally.suppressed += 1 + finding.more;
  tally.fails |= fails;
}

void putUnsuppressedFirst(Tally& tally) {
  std::ranges::stable_partition(tally.findings, [](const Message* finding) { return !finding->suppressed; });
}

// Of the frames from the innermost through `last`, or of all if that is null.
std::string keyOf(const MessageStack& stack, const MessageFrame* last) {
  std::string key;
  for (const MessageFrame& frame : stack) {
    key += placeText(frame) + '\n';
    if (&frame == last) break;
  }
  return key;
}

}  // namespace

std::vector<const Message*> LineGroup::examples(size_t most) const {
  std::vector<const Message*> chosen;
  std::set<std::string> texts;
  std::set<std::string> circumstances;
  for (const bool needsNewCircumstances : {true, false}) {
    for (const Message* finding : findings) {
      if (chosen.size() == most) return chosen;
      std::string key = keyOf(finding->stack, nullptr);
      for (const MessageObject& object : finding->objects) key += object.name + '\n';
      if (needsNewCircumstances && !circumstances.insert(key).second) continue;
      if (texts.insert(key + finding->text).second) chosen.push_back(finding);
    }
  }
  return chosen;
}

std::vector<RuleGroup> groupByRule(const RunReport& report, std::span<const Message* const> findings) {
  const Sources sources(report);
  std::map<std::string_view, RuleGroup> byId;
  std::map<std::pair<std::string_view, std::string>, size_t> lineIndices;
  for (const Message* finding : findings) {
    if (finding->repeatsPair) continue;
    RuleGroup& group = byId[finding->id];
    const MessageFrame* place = sources.placeOf(finding->stack);
    const auto [index, isNew] =
        lineIndices.try_emplace({finding->id, keyOf(finding->stack, place)}, group.lines.size());
    if (isNew) group.lines.emplace_back().place = place;
    add(group, *finding, report.fails(*finding));
    add(group.lines[index->second], *finding, report.fails(*finding));
  }
  std::vector<RuleGroup> groups;
  for (auto& [id, group] : byId) {
    putUnsuppressedFirst(group);
    std::ranges::for_each(group.lines, putUnsuppressedFirst);
    std::ranges::stable_partition(group.lines, &Tally::fails);
    groups.push_back(std::move(group));
  }
  std::ranges::stable_partition(groups, &Tally::fails);
  return groups;
}

std::vector<RuleGroup> groupByRule(const RunReport& report) {
  std::vector<const Message*> all;
  all.reserve(report.findings.size());
  for (const Message& finding : report.findings) all.push_back(&finding);
  return groupByRule(report, all);
}

std::string guessNote(const Tally& tally) {
  const auto allHave = [&](std::string_view kind) {
    return std::ranges::all_of(tally.findings,
                               [&](const Message* each) { return each->guess && each->guess->kind == kind; });
  };
  if (allHave("stride")) return " (a guess: the stride is wrong)";
  if (allHave("size_of_32_bits")) return " (a guess: size has 32 bits)";
  return allHave("unwritten_records") ? " (a guess: records were never written)" : "";
}

std::map<std::string_view, std::vector<const Message*>> findingsByTest(const RunReport& report) {
  std::map<std::string_view, std::vector<const Message*>> byTest;
  for (const Message& finding : report.findings) byTest[finding.test].push_back(&finding);
  return byTest;
}

}  // namespace copyguard
