#include "copies/submitted/pending_findings.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "copies/results/bad_records.h"
#include "copies/results/decode.h"
#include "features/pools/annotation_checks.h"
#include "features/verification/driver_faults.h"

namespace copyguard {

Origin PendingFindings::originOf(const Batch& batch, const SubmittedCommands& commands,
                                 const CallOccurrence& occurrence) const {
  return copyguard::originOf(*occurrence.recorded, batch.queue->object, commands.labelsBefore.then(occurrence.labels),
                             batch.queueLabels, deviceName_);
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

void PendingFindings::post(PostedFindings entry) {
  const std::scoped_lock lock(mutex_);
  entries_.push_back(std::move(entry));
}

void PendingFindings::count(const Counts& counts) {
  const std::scoped_lock lock(mutex_);
  counts_ += counts;
}

void PendingFindings::countChecked(const RecordedCall& recorded, uint32_t leftOut) {
  const uint32_t unverified = recorded.verified ? leftOut : recorded.call.count;
  count(
      {.checked = 1, .records = recorded.call.count, .unverified = reporter_.settings().verifyCopies ? unverified : 0});
}

void PendingFindings::decode(PostedFindings& entry) {
  if (!entry.recorded || !entry.tree || entry.onlyToCapture || entry.onlyFrees) return;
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

void PendingFindings::checkAnnotations(PostedFindings& entry) const {
  if (!entry.tree || (!entry.checksAnnotations && !entry.onlyFrees)) return;
  const AnnotationChecks checks{*entry.recorded, *entry.tree,       entry.results,
                                pools_,          entry.pools.get(), reporter_.stream().isOpen()};
  try {
    std::ranges::move(entry.onlyFrees ? checks.findFreedInUse(*entry.onlyFrees) : checks.findMisplaced(),
                      std::back_inserter(entry.findings));
  } catch (const std::exception& error) {
    entry.findings.push_back(
        noticeOf(Rule::Unchecked, fmt::format("its records were not checked against the pools: {}", error.what())));
  }
}

void PendingFindings::publish() {
  const std::scoped_lock publishing(publishing_);
  while (true) {
    std::unique_lock lock(mutex_);
    if (entries_.empty()) return reporter_.stream().send(std::exchange(counts_, {}));
    PostedFindings entry = std::move(entries_.front());
    entries_.pop_front();
    lock.unlock();
    decode(entry);
    if (entry.recorded && entry.tree) {
      capturer_.capture(*entry.recorded, *entry.tree, entry.results, entry.executionId, entry.findings, entry.origin);
    }
    // After the capture, since a replay has no annotations and no shaders.
    checkAnnotations(entry);
    if (entry.written) entry.written->addFindings(*entry.recorded, entry.results, entry.findings);
    // A process that is killed after a finding must not seem to have left that call unchecked.
    if (!entry.findings.empty()) {
      lock.lock();
      reporter_.stream().send(std::exchange(counts_, {}));
      lock.unlock();
    }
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
