#include "cli/run/event_collector.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/rules/rule.h"
#include "base/system/files.h"

namespace copyguard {

EventCollector::EventCollector(RunReport& report, RunContext context, std::string listedTest)
    : report_(report),
      context_(std::move(context)),
      listedTest_(std::move(listedTest)),
      stream_(openToRead(file_.path())) {}

bool EventCollector::readNew() {
  constexpr size_t kMostLines = 4096;
  // The folder for temporary files may be in memory.
  constexpr uint64_t kMostReadBytesKept = uint64_t{8} << 20;
  // Some C libraries remember the end of a file until there is a seek.
  stream_.clear();
  stream_.seekg(stream_.tellg());
  std::string piece;
  for (size_t lines = 0; lines < kMostLines; ++lines) {
    if (!std::getline(stream_, piece)) return true;
    partialLine_ += piece;
    if (stream_.eof()) continue;
    bytesRead_ += partialLine_.size() + 1;
    handle(std::exchange(partialLine_, {}));
    if (bytesRead_ - bytesDiscarded_ > kMostReadBytesKept) discardStart(pathOf(path()), bytesDiscarded_ = bytesRead_);
  }
  return false;
}

void EventCollector::handle(const std::string& line) try {
  const Json event = Json::parse(line);
  if (event.contains("loaded")) {
    noteLoaded(event);
  } else if (event.contains("counts")) {
    Counts counts;
    fromJson(event["counts"], counts);
    report_.counts += counts;
  } else if (event.contains("not_checked")) {
    NotChecked lost;
    fromJson(event["not_checked"], lost);
    addNotChecked(report_.notChecked, std::move(lost));
  } else if (event.contains("device")) {
    DeviceDescription device;
    fromJson(event["device"], device);
    addOnce(report_.devices, device);
  } else if (event.contains("note")) {
    addOnce(report_.notes, printable(event["note"].get<std::string>()));
  } else {
    Message finding;
    fromJson(event.at("finding"), finding);
    return add(std::move(finding));
  }
  forward(line);
} catch (const std::exception&) {
  ++brokenLines_;
}

void EventCollector::noteLoaded(const Json& event) {
  loaded_.insert(event["loaded"].get<std::string>());
  if (!context_.ctestNames || !event.contains("test_command")) return;
  testsOfProcesses_[event.at("process").get<int64_t>()] = context_.ctestNames->nameOf(event["test_command"]);
}

// An inner run may have named it already.
std::string EventCollector::testOf(const Message& finding) const {
  if (!listedTest_.empty()) return listedTest_;
  if (!finding.test.empty() && finding.test != context_.testName) return finding.test;
  const auto known = testsOfProcesses_.find(finding.process);
  return known != testsOfProcesses_.end() && !known->second.empty() ? known->second : context_.testName;
}

// Unlisted records that are not suppressed as their finding is become findings of their own.
void EventCollector::add(Message finding) {
  finding.test = testOf(finding);
  std::vector<Message> unlisted = unlistedAsFindings(finding);
  // What an inner run has suppressed stays so.
  finding.suppressed |= context_.suppressions.accept(finding);
  std::vector<Message> others;
  auto next = unlisted.begin();
  for (MessageUnlisted& part : std::exchange(finding.unlisted, {})) {
    Message& other = *next++;
    other.suppressed |= context_.suppressions.accept(other);
    if (other.suppressed == finding.suppressed) {
      finding.unlisted.push_back(std::move(part));
    } else {
      finding.more -= std::min(finding.more, part.count);
      others.push_back(std::move(other));
    }
  }
  passOn(std::move(finding));
  for (Message& other : others) passOn(std::move(other));
}

void EventCollector::passOn(Message finding) {
  if (context_.outerStream) forward(Json{{"finding", toJson(finding)}}.dump());
  KhronosDuplicates::mayBeDuplicate(finding) ? duplicates_.holdBack(std::move(finding)) : keep(std::move(finding));
}

void EventCollector::keep(Message finding) {
  context_.console.show(finding);
  const Message ours{.id = finding.id, .more = finding.more, .process = finding.process};
  const size_t index = examples_.add(std::move(finding));
  if (loaded_.contains("khronos")) duplicates_.noteOurs(ours, index);
}

void EventCollector::forward(const std::string& line) {
  if (context_.outerStream && !context_.outerStream->sendLine(line)) outerStreamFailed_ = true;
}

void EventCollector::addUnseenCalls() {
  const Counts& counts = report_.counts;
  const int64_t unseen = counts.submitted - counts.checked - counts.unchecked;
  if (unseen <= 0) return;
  add({.id = std::string(infoOf(Rule::Unchecked).on(Command::MemoryKhr).vuid),
       .severity = "warning",
       .layers = {"copyguard"},
       .text = fmt::format("Copyguard: a process ended without seeing its work finish, which leaves {} unchecked.",
                           counted(unseen, "submitted call")),
       .action = "none"});
  handle(Json{{"not_checked", toJson(NotChecked{"records", "a process ended without seeing its work finish",
                                                static_cast<uint64_t>(unseen)})}}
             .dump());
  // Or the outer run would say the same again.
  forward(Json{{"counts", toJson(Counts{.unchecked = unseen})}}.dump());
}

bool EventCollector::finish() {
  for (bool isAll = false; !isAll;) isAll = readNew();
  if (!partialLine_.empty()) handle(std::exchange(partialLine_, {}));
  for (Message& theirs : duplicates_.pair(report_.findings)) keep(std::move(theirs));
  std::error_code ignored;
  const bool isWhole = brokenLines_ == 0 && std::filesystem::exists(pathOf(signOfWhole_.path()), ignored);
  // Counts that were lost would look like calls that nobody waited for.
  if (isWhole) addUnseenCalls();
  if (outerStreamFailed_) {
    report_.problems.emplace_back("the run around this one has not got all findings; is the disk full?");
  }
  if (!isWhole) {
    if (context_.outerStream) context_.outerStream->noteLoss();
    const std::string loss =
        brokenLines_ == 0 ? "events could not be written" : counted(brokenLines_, "event") + " could not be read";
    report_.problems.push_back(fmt::format("findings {}may be lost: {} in {}; is the disk full? TMPDIR chooses another",
                                           listedTest_.empty() ? "" : "of " + listedTest_ + " ", loss,
                                           printable(textOf(pathOf(path()).parent_path()))));
  }
  return isWhole && !outerStreamFailed_;
}

}  // namespace copyguard
