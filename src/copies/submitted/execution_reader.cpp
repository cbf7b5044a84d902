#include "copies/submitted/execution_reader.h"

#include "copies/results/early_reads.h"
#include "copies/results/faulting_record.h"
#include "features/pools/annotation_checks.h"

namespace copyguard {
namespace {

struct Written {
  const BufferRange* results = nullptr;
  const AddressSnapshot* snapshot = nullptr;
};

// The results in which the device has put this execution's id. Until the execution has finished, they may be those that
// an ExecutionWrapper has yet to copy out.
Written writtenBy(const Batch& batch, size_t index, bool finished) {
  const Execution& execution = batch.executions[index];
  for (const BufferRange* results :
       {&execution.occurrence->prepassResults, &execution.occurrence->results, &execution.results}) {
    if (finished && results != &execution.results) continue;
    if (const AddressSnapshot* snapshot = batch.snapshotOf(index, headerOf(*results).checkedExecutionId)) {
      return {results, snapshot};
    }
  }
  return {};
}

void addResults(PostedFindings& entry, const Batch& batch, const Execution& execution, const BufferRange& results,
                const AddressSnapshot& snapshot, bool finished) {
  entry.recorded = execution.occurrence->recorded;
  entry.tree = snapshot.tree;
  entry.results = copyResults(*entry.recorded, results.mapped, finished);
  entry.results.otherQueuesWereBusy = batch.otherQueuesWereBusy;
  entry.pools = batch.pools;
  entry.executionId = headerOf(results).checkedExecutionId;
}

}  // namespace

bool hasStarted(const Batch& batch, size_t index) {
  return writtenBy(batch, index, false).snapshot && headerOf(batch.executions[index].results).mode == gpu::kModeCheck;
}

void ExecutionReader::read(const Batch& batch, std::optional<Rule> cutShort) {
  const Execution& execution = batch.executions[batch.collected];
  const CopyCall& call = execution.occurrence->recorded->call;
  const auto say = [&](Rule notice, std::string reason) {
    pending_.post({batch.id,
                   true,
                   pending_.originOf(batch, *execution.commands, *execution.occurrence),
                   {noticeOf(notice, std::move(reason))}});
  };
  const auto [results, snapshot] = writtenBy(batch, batch.collected, !cutShort);
  const uint32_t mode = headerOf(execution.results).mode;
  const bool checked = execution.reportedAfterCrash || (snapshot && mode == gpu::kModeCheck);
  if (!checked) {
    pending_.count({.unchecked = 1});
  } else if (!execution.reportedAfterCrash) {
    postResult(execution, entryOf(batch, execution, *results, *snapshot, !cutShort), !cutShort);
    if (!cutShort) checkEarlyReads(batch, *results, *snapshot);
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

void ExecutionReader::checkEarlyReads(const Batch& batch, const BufferRange& results, const AddressSnapshot& snapshot) {
  const Execution& execution = batch.executions[batch.collected];
  const RecordedCall& recorded = *execution.occurrence->recorded;
  const bool isSuspect = recorded.onHost || headerOf(results).badRecords != 0 || batch.hasExposedRecords;
  if (recorded.image || !isSuspect) return;
  for (const auto& [records, lastReader] : batch.lastEarlyReaders) {
    if (lastReader <= batch.collected) continue;
    std::optional<Finding> notice = findWriteInto(records, recorded, snapshot.tree, results.mapped);
    if (!notice) continue;
    // Calls that are recorded from now on get these records in time.
    records->copiedInto = Buffer::CopiedInto::Perhaps;
    if (std::exchange(execution.commands->recording->saidReadEarly, true)) continue;
    pending_.postFromDevice(batch.id, std::move(*notice),
                            pending_.originOf(batch, *execution.commands, *execution.occurrence));
  }
}

bool ExecutionReader::readUnfinished(const Batch& batch, size_t index) {
  const Execution& execution = batch.executions[index];
  const auto [results, snapshot] = writtenBy(batch, index, false);
  if (!snapshot || !hasStarted(batch, index)) return false;
  // The process may live on, and then the comparison is still to come.
  if (execution.occurrence->recorded->verified && headerOf(*results).badRecords == 0 &&
      headerOf(*results).overlap != gpu::kOverlapAskHost) {
    return false;
  }
  std::optional<PostedFindings> entry = entryOf(batch, execution, *results, *snapshot, false);
  // The device is still running, and may have gone on to the next execution.
  std::atomic_thread_fence(std::memory_order_acquire);
  if (writtenBy(batch, index, false).results != results) return false;
  postResult(execution, std::move(entry), false);
  return true;
}

void ExecutionReader::readForFrees(const Batch& batch, size_t index, EarlyFrees frees) {
  const Execution& execution = batch.executions[index];
  const auto [results, snapshot] = writtenBy(batch, index, index < batch.collected);
  if (!snapshot || headerOf(execution.results).mode != gpu::kModeCheck) return;
  PostedFindings entry{batch.id, true, pending_.originOf(batch, *execution.commands, *execution.occurrence)};
  addResults(entry, batch, execution, *results, *snapshot, false);
  entry.onlyFrees = frees;
  pending_.post(std::move(entry));
}

void ExecutionReader::captureCrash(const Batch& batch, size_t index) {
  if (savesCaptures_) postCutShort(batch, index, Rule::Crashed, {});
}

void ExecutionReader::explain(const DeviceFault& fault, Queues& queues, AddressSpace& addresses) {
  const auto post = [&](BatchId batch, Finding finding, Origin origin) {
    pending_.postFromDevice(batch, withFault(std::move(finding), fault, addresses.snapshot(), addresses.history()),
                            std::move(origin));
  };
  const char* verdict = "No record in flight covers it";
  for (const auto& [handle, queue] : queues.all()) {
    for (const auto& batch : queue.inFlight) {
      for (size_t index = batch->collected; index < batch->executions.size(); ++index) {
        const Execution& execution = batch->executions[index];
        const RecordedCall& recorded = *execution.occurrence->recorded;
        const auto [results, snapshot] = writtenBy(*batch, index, false);
        if (!snapshot || !hasStarted(*batch, index)) continue;
        if (!hasRecords(recorded, results->mapped)) {
          verdict =
              "With validate_sync=off, clean records stay on the device, so it is not known whether one covers it";
        } else if (auto found =
                       recordCovering(fault, recorded, snapshot->tree, copyResults(recorded, results->mapped, false))) {
          return post(batch->id, std::move(*found),
                      pending_.originOf(*batch, *execution.commands, *execution.occurrence));
        }
      }
    }
  }
  post({}, {.reason = verdict}, {.device = pending_.deviceName()});
}

std::optional<PostedFindings> ExecutionReader::entryOf(const Batch& batch, const Execution& execution,
                                                       const BufferRange& results, const AddressSnapshot& snapshot,
                                                       bool finished) const {
  const RecordedCall& recorded = *execution.occurrence->recorded;
  const bool checksAnnotations = mayBreakAnnotations(recorded, batch.pools.get(), results.mapped);
  const bool clean = !checksAnnotations && isClean(recorded, results.mapped, finished);
  auto written =
      shaders_ ? shaders_->readRecords(batch, &execution - batch.executions.data(), snapshot.tree, clean) : nullptr;
  if (!dumpsRecords_ && clean && !written) return std::nullopt;
  PostedFindings entry{batch.id, true, pending_.originOf(batch, *execution.commands, *execution.occurrence)};
  addResults(entry, batch, execution, results, snapshot, finished);
  entry.written = std::move(written);
  entry.checksAnnotations = checksAnnotations;
  return entry;
}

void ExecutionReader::postCutShort(const Batch& batch, size_t index, Rule notice, std::string reason) {
  const Execution& execution = batch.executions[index];
  PostedFindings entry{batch.id,
                       true,
                       pending_.originOf(batch, *execution.commands, *execution.occurrence),
                       {noticeOf(notice, std::move(reason))}};
  entry.onlyToCapture = true;
  const auto [results, snapshot] = writtenBy(batch, index, false);
  if (snapshot && savesCaptures_ && hasStarted(batch, index)) {
    addResults(entry, batch, execution, *results, *snapshot, false);
  }
  pending_.post(std::move(entry));
}

void ExecutionReader::postResult(const Execution& execution, std::optional<PostedFindings> entry, bool finished) {
  if (entry) return pending_.post(std::move(*entry));
  pending_.countChecked(*execution.occurrence->recorded, finished ? 0 : execution.occurrence->recorded->call.count);
}

}  // namespace copyguard
