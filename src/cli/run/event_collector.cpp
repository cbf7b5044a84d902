#include "cli/run/event_collector.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <utility>

#include "report/json.h"
#include "rules/rule.h"

namespace copyguard {
namespace {

// The same in both layers, whichever edition's name is in use.
std::pair<int64_t, std::string> kindOf(const Message& finding) {
  const std::vector<NamedRule> rules = findRules(finding.id);
  return {finding.process, rules.size() == 1 ? std::string(rules[0].id()) : finding.id};
}

}  // namespace

EventCollector::EventCollector(RunReport& report, Suppressions& suppressions, Console& console, std::string test)
    : report_(report),
      suppressions_(suppressions),
      console_(console),
      test_(std::move(test)),
      stream_(openToRead(file_.path())) {}

void EventCollector::readNew() {
  // Some C libraries remember the end of a file until there is a seek.
  stream_.clear();
  stream_.seekg(stream_.tellg());
  for (std::string piece; std::getline(stream_, piece);) {
    partialLine_ += piece;
    if (!stream_.eof()) handle(std::exchange(partialLine_, {}));
  }
}

void EventCollector::handle(const std::string& line) try {
  const Json event = Json::parse(line);
  if (event.contains("loaded")) {
    loaded_.insert(event["loaded"].get<std::string>());
  } else if (event.contains("counts")) {
    Counts counts;
    fromJson(event["counts"], counts);
    report_.counts += counts;
  } else if (event.contains("device")) {
    DeviceDescription device;
    fromJson(event["device"], device);
    report_.add(device);
  } else {
    Message finding;
    fromJson(event.at("finding"), finding);
    // The two layers' hazards have the same names, but never the same commands.
    const bool mayBeTwin = finding.layers == std::vector<std::string>{"khronos"} && !findRules(finding.id).empty() &&
                           !finding.id.starts_with("SYNC-");
    if (mayBeTwin) return heldBack_.push_back(std::move(finding));
    add(std::move(finding));
  }
} catch (const std::exception&) {
  ++brokenLines_;
}

// Unlisted records that are not suppressed as their finding is become findings of their own.
void EventCollector::add(Message finding) {
  finding.test = test_;
  finding.suppressed = suppressions_.accept(finding);
  std::vector<Message> others;
  std::vector<Message> unlisted = unlistedAsFindings(finding);
  auto next = unlisted.begin();
  for (MessageUnlisted& part : std::exchange(finding.unlisted, {})) {
    Message& other = *next++;
    other.suppressed = suppressions_.accept(other);
    if (other.suppressed == finding.suppressed) {
      finding.unlisted.push_back(std::move(part));
    } else {
      finding.more -= std::min(finding.more, part.count);
      others.push_back(std::move(other));
    }
  }
  keep(std::move(finding));
  for (Message& other : others) keep(std::move(other));
}

void EventCollector::keep(Message finding) {
  console_.show(finding);
  report_.findings.push_back(std::move(finding));
}

void EventCollector::addUnchecked(std::string text) {
  add({.id = std::string(infoOf(Rule::Unchecked).on(Command::MemoryKhr).vuid),
       .severity = "warning",
       .layers = {"copyguard"},
       .text = std::move(text),
       .action = "none"});
}

// Pairs each of the Khronos layer's messages with one of ours for the same rule and process. Ours may stand for more
// records than it lists.
void EventCollector::mergeHeldBack() {
  if (heldBack_.empty()) return;
  std::map<std::pair<int64_t, std::string>, std::deque<std::pair<size_t, uint64_t>>> unpaired;
  for (size_t i = 0; i < report_.findings.size(); ++i) {
    unpaired[kindOf(report_.findings[i])].emplace_back(i, 1 + report_.findings[i].more);
  }
  for (Message& theirs : std::exchange(heldBack_, {})) {
    auto& ours = unpaired[kindOf(theirs)];
    if (ours.empty()) {
      add(std::move(theirs));
      continue;
    }
    report_.findings[ours.front().first].layers = {"copyguard", "khronos"};
    if (--ours.front().second == 0) ours.pop_front();
  }
}

bool EventCollector::finish() {
  readNew();
  mergeHeldBack();
  const Counts& counts = report_.counts;
  if (const int64_t unseen = counts.submitted - counts.checked - counts.unchecked; unseen > 0) {
    addUnchecked(fmt::format("Copyguard: a process ended without seeing its work finish, which leaves {} unchecked.",
                             counted(unseen, "submitted call")));
  }
  if (!partialLine_.empty()) ++brokenLines_;
  if (brokenLines_ == 0) return true;
  report_.problems.push_back(fmt::format("findings may be lost: {} in {} could not be read; is the disk full?",
                                         counted(brokenLines_, "event"), printable(path())));
  return false;
}

}  // namespace copyguard
