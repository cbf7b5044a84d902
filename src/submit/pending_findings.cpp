#include "submit/pending_findings.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "results/bad_records.h"
#include "results/capture_call.h"
#include "results/decode.h"
#include "results/driver_faults.h"

namespace copyguard {
namespace {

struct Written {
  const BufferRange* results = nullptr;
  const AddressSnapshot* snapshot = nullptr;
};

// The results in which the device has put this execution's ticket. Until the execution has finished, they may be ones
// which a relay has yet to carry on.
Written writtenBy(const Batch& batch, size_t index, bool finished) {
  const Execution& execution = batch.executions[index];
  for (const BufferRange* results :
       {&execution.occurrence->prepassResults, &execution.occurrence->results, &execution.results}) {
    if (finished && results != &execution.results) continue;
    if (const AddressSnapshot* snapshot = batch.snapshotOf(index, headerOf(*results).checkedExecutionId))
      return {results, snapshot};
  }
  return {};
}

Finding noticeOf(Rule rule, std::string reason) { return {.rule = rule, .reason = std::move(reason)}; }

}  // namespace

Origin PendingFindings::originOf(const Batch& batch, const SubmittedCommands& commands,
                                 const CallOccurrence& occurrence) const {
  return copyguard::originOf(*occurrence.recorded, batch.queue->object, commands.labelsBefore.then(occurrence.labels),
                             batch.queueLabels, device_.name);
}

void PendingFindings::postFromDevice(BatchId batch, Finding finding, Origin origin) {
  post({batch, true, std::move(origin), {std::move(finding)}});
}

void PendingFindings::post(const Batch& batch, std::vector<Finding> findings, Origin origin) {
  post({batch.id, false, std::move(origin), std::move(findings)});
}

void PendingFindings::post(const Batch& batch, Rule notice, std::string reason, Origin origin) {
  post(batch, {noticeOf(notice, std::move(reason))}, std::move(origin));
}

void PendingFindings::post(Entry entry) {
  const std::scoped_lock lock(mutex_);
  entries_.push_back(std::move(entry));
}

void PendingFindings::count(const Counts& counts) {
  const std::scoped_lock lock(mutex_);
  counts_ += counts;
}

std::optional<PendingFindings::Entry> PendingFindings::entryOf(const Batch& batch, const Execution& execution,
                                                               const BufferRange& results,
                                                               const AddressSnapshot& snapshot, bool finished) const {
  const RecordedCall& recorded = *execution.occurrence->recorded;
  if (!reporter_.dump().isOpen() && isClean(recorded, results.mapped, finished)) return std::nullopt;
  Entry entry{batch.id, true, originOf(batch, *execution.commands, *execution.occurrence)};
  addResults(entry, batch, execution, results, snapshot, finished);
  return entry;
}

void PendingFindings::addResults(Entry& entry, const Batch& batch, const Execution& execution,
                                 const BufferRange& results, const AddressSnapshot& snapshot, bool finished) {
  entry.recorded = execution.occurrence->recorded;
  entry.tree = snapshot.tree;
  entry.results = copyResults(*entry.recorded, results.mapped, finished);
  entry.results.otherQueuesWereBusy = batch.otherQueuesWereBusy;
  entry.executionId = headerOf(results).checkedExecutionId;
}

bool PendingFindings::hasStarted(const Batch& batch, size_t index) {
  return writtenBy(batch, index, false).snapshot && headerOf(batch.executions[index].results).mode == gpu::kModeCheck;
}

void PendingFindings::postCutShort(const Batch& batch, size_t index, Rule notice, std::string reason) {
  const Execution& execution = batch.executions[index];
  Entry entry{batch.id,
              true,
              originOf(batch, *execution.commands, *execution.occurrence),
              {noticeOf(notice, std::move(reason))}};
  entry.onlyToCapture = true;
  const auto [results, snapshot] = writtenBy(batch, index, false);
  if (snapshot && reporter_.captures().isOpen() && hasStarted(batch, index)) {
    addResults(entry, batch, execution, *results, *snapshot, false);
  }
  post(std::move(entry));
}

void PendingFindings::captureCrash(const Batch& batch, size_t index) {
  if (reporter_.captures().isOpen()) postCutShort(batch, index, Rule::Crashed, {});
}

void PendingFindings::postResult(const Execution& execution, std::optional<Entry> entry, bool finished) {
  if (entry) return post(std::move(*entry));
  countChecked(*execution.occurrence->recorded, finished ? 0 : execution.occurrence->recorded->call.count);
}

void PendingFindings::countChecked(const RecordedCall& recorded, uint32_t leftOut) {
  const uint32_t unverified = recorded.verified ? leftOut : recorded.call.count;
  count(
      {.checked = 1, .records = recorded.call.count, .unverified = reporter_.settings().verifyCopies ? unverified : 0});
}

void PendingFindings::collect(const Batch& batch, std::optional<Rule> cutShort) {
  const Execution& execution = batch.executions[batch.collected];
  const CopyCall& call = execution.occurrence->recorded->call;
  const auto say = [&](Rule notice, std::string reason) {
    post({batch.id,
          true,
          originOf(batch, *execution.commands, *execution.occurrence),
          {noticeOf(notice, std::move(reason))}});
  };
  const auto [results, snapshot] = writtenBy(batch, batch.collected, !cutShort);
  const uint32_t mode = headerOf(execution.results).mode;
  const bool checked = execution.reportedAfterCrash || (snapshot && mode == gpu::kModeCheck);
  if (!checked) {
    count({.unchecked = 1});
  } else if (!execution.reportedAfterCrash) {
    postResult(execution, entryOf(batch, execution, *results, *snapshot, !cutShort), !cutShort);
  }

  if (cutShort == Rule::DeviceLost) {
    postCutShort(batch, batch.collected, Rule::DeviceLost,
                 checked ? "its records had been read, and any fault found by then is reported"
                         : notChecked(call, "they had not been read yet"));
  } else if (cutShort && !checked) {
    say(Rule::Unchecked, notChecked(call, "the call was submitted but never ran"));
  } else if (!checked && !snapshot) {
    say(Rule::Unchecked, notChecked(call, "its command buffer ran again before the results could be taken out"));
  } else if (!checked && mode == gpu::kModePassThrough && !snapshot->failure.empty()) {
    say(Rule::Unchecked, notChecked(call, snapshot->failure));
  }
}

bool PendingFindings::reportAfterCrash(const Batch& batch, size_t index) {
  const Execution& execution = batch.executions[index];
  const auto [results, snapshot] = writtenBy(batch, index, false);
  if (!snapshot || !hasStarted(batch, index)) return false;
  // The process may live on, and then the comparison is still to come.
  if (execution.occurrence->recorded->verified && headerOf(*results).badRecords == 0 &&
      headerOf(*results).overlap != gpu::kOverlapAskHost) {
    return false;
  }
  std::optional<Entry> entry = entryOf(batch, execution, *results, *snapshot, false);
  // The device is still running, and may have gone on to the next execution.
  std::atomic_thread_fence(std::memory_order_acquire);
  if (writtenBy(batch, index, false).results != results) return false;
  postResult(execution, std::move(entry), false);
  return true;
}

void PendingFindings::decode(Entry& entry) {
  if (!entry.recorded || !entry.tree || entry.onlyToCapture) return;
  const RecordedCall& recorded = *entry.recorded;
  const SegmentTree& tree = *entry.tree;
  const auto resolve = [&](uint32_t i) { return resolveRecord(recorded, tree, entry.results, i); };
  try {
    completeBadRecords(recorded, tree, entry.results);
    DriverVerdict ofDriver;
    if (recorded.verified) ofDriver = judgeDriver(recorded, tree, entry.results);
    // Only `copyguard run` has suppressions.
    entry.findings = decodeResults(recorded, tree, history_, entry.results, reporter_.stream().isOpen());
    std::ranges::move(ofDriver.findings, std::back_inserter(entry.findings));
    if (reporter_.dump().isOpen() && !reporter_.dump().write(entry.origin, recorded.call.records.stride, resolve)) {
      entry.findings.push_back(noticeOf(Rule::BadSetting, "dump_records: the file could not be written in full"));
    }
    countChecked(recorded, ofDriver.recordsLeftOut);
  } catch (const std::exception& error) {
    entry.findings.push_back(noticeOf(Rule::Unchecked, notChecked(recorded.call, error.what())));
    count({.unchecked = 1});
  }
}

void PendingFindings::capture(Entry& entry) {
  if (!entry.recorded || !entry.tree || !reporter_.captures().isOpen()) return;
  const RecordedCall& recorded = *entry.recorded;
  std::set<std::string> ids;
  std::set<std::string> unsuppressed;
  for (const Finding& finding : entry.findings) {
    if (finding.rule == Rule::BadSetting || reporter_.isFiltered(finding, entry.origin)) continue;
    const RuleName& name = infoOf(finding.rule).on(recorded.call.command);
    const std::string& id = *ids.emplace(name.vuid.empty() ? name.older : name.vuid).first;
    if (!unsuppressed.contains(id) &&
        !reporter_.captures().isSuppressed(describe(finding, entry.origin, reporter_.settings().legacyVuids))) {
      unsuppressed.insert(id);
    }
  }
  if (unsuppressed.empty()) return;
  if (entry.executionId == lastCapture_.first) {
    entry.origin.capture = lastCapture_.second;
    return;
  }
  if (entry.results.differsFromBackup) {
    entry.origin.notCaptured =
        "Copyguard's own copy of the records was overwritten or left unfinished, so findings about them may be wrong; "
        "run again";
    return;
  }
  std::string kind =
      fmt::format("{} {}", fmt::join(unsuppressed, " "), recorded.image ? recorded.image->info.format : 0);
  for (const ReturnAddress& frame : recorded.stack ? *recorded.stack : CallStack()) {
    // As it is in every process.
    kind += frame.module ? fmt::format(" {}+{}", frame.module->path, frame.address - frame.module->bias) : " ?";
  }
  if (!reporter_.captures().isNew(kind)) return;
  try {
    entry.origin.capture = reporter_.captures().save([&] {
      Capture made = captureCall(recorded, *entry.tree, entry.results);
      made.call.findings.assign(ids.begin(), ids.end());
      made.call.device = device_;
      return made;
    });
    lastCapture_ = {entry.executionId, entry.origin.capture};
  } catch (const std::exception& error) {
    entry.origin.notCaptured = error.what();
  }
}

void PendingFindings::publish() {
  const std::scoped_lock publishing(publishing_);
  while (true) {
    std::unique_lock lock(mutex_);
    if (entries_.empty()) return reporter_.stream().send(std::exchange(counts_, {}));
    Entry entry = std::move(entries_.front());
    entries_.pop_front();
    lock.unlock();
    decode(entry);
    capture(entry);
    for (const Finding& finding : entry.findings) {
      if (auto published = reporter_.publish(finding, entry.origin)) {
        callbacks_.add({std::move(published), entry.batch, entry.fromDevice});
      }
    }
  }
}

void PendingFindings::deliver(const Progress& shown) {
  publish();
  const PendingCallbacks::Filter isShown = [&](const PendingCallbacks::Entry& entry) {
    return shown.covers(entry.batch);
  };
  callbacks_.runCallbacks(isShown);
  callbacks_.awaitOthers(isShown);
}

void PendingFindings::deliverWithoutWaiting(std::optional<size_t> queue) {
  publish();
  callbacks_.runCallbacks(
      [&](const PendingCallbacks::Entry& entry) { return !entry.fromDevice || entry.batch.queue == queue; });
}

void PendingFindings::deliverAtExit() {
  publish();
  callbacks_.runAllLeft();
}

void PendingFindings::showAll() {
  publish();
  callbacks_.showAll();
}

}  // namespace copyguard
