// Turns what an execution has written into findings.
#include "copies/results/bad_records.h"
#include "copies/results/decode.h"
#include "copies/results/early_reads.h"
#include "copies/results/faulting_record.h"
#include "copies/submitted/submitted_copies.h"

namespace copyguard {

std::optional<CheckedCall> CheckedCall::of(const Batch& batch, const Execution& execution, bool finished) {
  if (headerOf(execution.results).mode != gpu::kModeCheck) return std::nullopt;
  const SubmittedCommands& commands = *execution.commands;
  const BufferRange& ofPrimary =
      finished ? execution.results : findCommand(commands.recording->exchanges, execution.id - commands.first)->memory;
  for (const BufferRange* memory : {&execution.occurrence->results, &ofPrimary, &execution.results}) {
    if (finished && memory != &execution.results) continue;
    if (const AddressSnapshot* snapshot = callsOf(batch).snapshotOf(execution, *memory)) {
      const RecordedCall& recorded = execution.recorded();
      return CheckedCall{batch,
                         execution,
                         recorded,
                         snapshot->tree,
                         *memory,
                         finished,
                         copyguard::isClean(recorded, memory->mapped, finished)};
    }
  }
  return std::nullopt;
}

void SubmittedCopies::post(const Batch& batch, const Execution& execution, const Finding& finding) {
  outbox_.post({batch.id}, finding, originOf(batch, execution));
}

void SubmittedCopies::post(const CheckedCall& call) {
  if (call.findings.empty()) return;
  Origin origin = originOf(call.batch, call.execution);
  origin.capture = call.capture;
  origin.notCaptured = call.notCaptured;
  for (const Finding& finding : call.findings) outbox_.post({call.batch.id}, finding, origin);
}

void SubmittedCopies::decode(CheckedCall& call) {
  const RecordedCall& recorded = call.recorded;
  Reporter& reporter = outbox_.reporter();
  const bool isDecoded = !call.isClean || reporter.dump().isOpen();
  try {
    if (isDecoded) completeBadRecords(recorded, call.tree, call.results());
    for (CallObserver* observer : observers_) observer->onResults(call);
    if (isDecoded) {
      // Only `copyguard run` has suppressions.
      const auto own =
          decodeResults(recorded, call.tree, addresses_.history(), call.results(), reporter.stream().isOpen());
      call.findings.insert(call.findings.begin(), own.begin(), own.end());
    }
    const auto resolve = [&](uint32_t i) { return resolveRecord(recorded, call.tree, call.results(), i); };
    if (reporter.dump().isOpen() &&
        !reporter.dump().write(originOf(call.batch, call.execution), recorded.call.records.stride, resolve)) {
      call.findings.push_back(noticeOf(Rule::BadSetting, "dump_records: the file could not be written in full"));
    }
    outbox_.coverage().count({.checked = 1, .records = recorded.call.count});
  } catch (const std::exception& error) {
    call.findings.push_back(loseRecords(recorded.call, error.what()));
    outbox_.coverage().count({.unchecked = 1});
  }
  for (CallObserver* observer : observers_) observer->onFindings(call);
  post(call);
}

void SubmittedCopies::onReached(Batch& batch, CommandId id) {
  Execution* execution = findCommand(callsOf(batch).executions, id);
  if (!execution) return;
  execution->hold.clear();
  if (execution->isReadAtCrash) return;
  if (auto call = CheckedCall::of(batch, *execution, true)) {
    decode(*call);
    return checkEarlyReads(*call);
  }
  outbox_.coverage().count({.unchecked = 1});
  const AddressSnapshot* snapshot = callsOf(batch).snapshotOf(*execution, execution->results);
  const CopyCall& call = execution->recorded().call;
  if (!snapshot) {
    post(batch, *execution, loseRecords(call, "its command buffer ran again before the results could be taken out"));
  } else if (headerOf(execution->results).mode == gpu::kModePassThrough && !snapshot->failure.empty()) {
    post(batch, *execution, loseRecords(call, snapshot->failure));
  }
}

void SubmittedCopies::checkEarlyReads(const CheckedCall& call) {
  const BatchCalls& calls = callsOf(call.batch);
  const bool isSuspect = call.recorded.onHost || headerOf(call.memory).badRecords != 0 || calls.hasWritableRecords;
  if (call.recorded.image || !isSuspect) return;
  for (const auto& [records, lastReader] : calls.lastEarlyReaders) {
    if (lastReader <= call.execution.id) continue;
    std::optional<Finding> notice = findWriteInto(records, call.recorded, call.tree, call.memory.mapped);
    if (!notice) continue;
    // Calls that are recorded from now on get these records in time.
    records->copiedInto = Buffer::CopiedInto::Perhaps;
    post(call.batch, call.execution, once(call.execution.commands->recording->told, std::move(*notice)));
  }
}

void SubmittedCopies::onAbandon(Batch& batch, Ending ending) {
  if (ending == Ending::Refused) return withdraw(batch);
  for (Execution& execution : unreachedCallsOf(batch)) {
    const CopyCall& copy = execution.recorded().call;
    std::optional<CheckedCall> call = CheckedCall::of(batch, execution, false);
    execution.hold.clear();
    if (!call && !execution.isReadAtCrash) {
      outbox_.coverage().count({.unchecked = 1});
      const bool isLost = ending == Ending::DeviceLost;
      Finding notice =
          loseRecords(copy, isLost ? "they had not been read yet" : "the call was submitted but never ran");
      if (isLost) {
        std::tie(notice.rule, notice.loss) = std::pair(Rule::DeviceLost, Loss{Check::Records, "the device was lost"});
      }
      post(batch, execution, notice);
      continue;
    }
    if (call && !execution.isReadAtCrash) decode(*call);
    if (ending != Ending::DeviceLost) continue;
    const Finding notice =
        noticeOf(Rule::DeviceLost, "its records had been read, and any fault found by then is reported");
    const std::optional<CheckedCall> again = CheckedCall::of(batch, execution, false);
    again ? postInterrupted(*again, notice) : post(batch, execution, notice);
  }
}

void SubmittedCopies::postInterrupted(CheckedCall call, std::optional<Finding> notice) {
  if (notice) call.findings.push_back(std::move(*notice));
  for (CallObserver* observer : observers_) observer->onInterrupted(call);
  post(call);
}

void SubmittedCopies::onCrash(Batch& batch) {
  const std::span<Execution> executions = unreachedCallsOf(batch);
  for (Execution& execution : executions) {
    if (!execution.isReadAtCrash) execution.isReadAtCrash = readAtCrash(batch, execution);
    const std::optional<CheckedCall> call = CheckedCall::of(batch, execution, false);
    const bool isLast = &execution == &executions.back() || !CheckedCall::of(batch, *(&execution + 1), false);
    if (call && isLast && !std::exchange(execution.wasRunningAtCrash, true)) postInterrupted(*call, std::nullopt);
  }
}

bool SubmittedCopies::readAtCrash(const Batch& batch, const Execution& execution) {
  std::optional<CheckedCall> call = CheckedCall::of(batch, execution, false);
  if (!call) return false;
  // The process may live on, and then the comparison is still to come.
  const gpu::ResultsHeader& header = headerOf(call->memory);
  if (call->recorded.verified && header.badRecords == 0 && header.overlap != gpu::kOverlapAskHost) return false;
  call->results();
  // The device is still running, and may have gone on to the next execution.
  std::atomic_thread_fence(std::memory_order_acquire);
  const std::optional<CheckedCall> again = CheckedCall::of(batch, execution, false);
  if (!again || &again->memory != &call->memory) return false;
  decode(*call);
  return true;
}

void SubmittedCopies::explain(const DeviceFault& fault) {
  const auto complete = [&](Finding finding) {
    return withFault(std::move(finding), fault, addresses_.snapshot(), addresses_.history());
  };
  const char* verdict = "No record in flight covers it";
  for (const Queue& queue : timeline_.queues()) {
    for (const auto& batch : queue.unfinished()) {
      for (const Execution& execution : unreachedCallsOf(*batch)) {
        std::optional<CheckedCall> call = CheckedCall::of(*batch, execution, false);
        if (!call) continue;
        if (!hasRecords(call->recorded, call->memory.mapped)) {
          verdict =
              "With validate_sync=off, clean records stay on the device, so it is not known whether one covers it";
        } else if (auto found = recordCovering(fault, call->recorded, call->tree, call->results())) {
          return post(*batch, execution, complete(std::move(*found)));
        }
      }
    }
  }
  outbox_.post({}, complete({.reason = verdict}), {.device = outbox_.deviceName});
}

}  // namespace copyguard
