// Works out which calls a batch will execute, and gives each cleared results.
#include "copies/submitted/submitted_copies.h"

namespace copyguard {

Origin SubmittedCopies::originOf(const Batch& batch, const SubmittedCommands& commands,
                                 const CallOccurrence& occurrence) const {
  return copyguard::originOf(*occurrence.recorded, batch.queue->object, commands.labelsBefore.then(occurrence.labels),
                             batch.queueLabels, outbox_.deviceName);
}

// The vkCmdCopyBuffer that fetches records for the host cannot be taken back out of a command buffer, and would read
// freed memory.
void SubmittedCopies::beforeSubmit(Batch& batch) {
  for (size_t index = 0; index < batch.commands.size() && batch.injector.isPossible(); ++index) {
    SubmittedCommands& commands = batch.commands[index];
    if (!commands.recording || commands.recording->joinsRenderPass() || !reportIfUnreadable(batch, commands)) continue;
    commands.forEach<CallOccurrence>([&](CommandId, const CallOccurrence&) {
      ++callsOf(batch).count;
      outbox_.coverage().count({.submitted = 1, .unchecked = 1});
    });
    batch.injector.leaveOut(index);
    commands.recording = nullptr;
  }
}

bool SubmittedCopies::reportIfUnreadable(Batch& batch, const SubmittedCommands& commands) {
  bool isUnreadable = false;
  commands.forEach<CallOccurrence>([&](CommandId, const CallOccurrence& occurrence) {
    if (!occurrence.source || !occurrence.results) return;
    if (auto hold = occurrence.source->hold()) return callsOf(batch).holds.push_back(std::move(*hold));
    isUnreadable = true;
    Findings findings;
    const SegmentTree tree = addresses_.snapshot();
    checkRecordsAgain(occurrence.recorded->call, tree, !occurrence.recorded->lackedIndirectUsage, findings);
    if (findings.list().empty()) {
      findings.list().push_back(lose(
          Check::Records, "the memory that held its records when it was recorded has been freed; record it again"));
    }
    addHints(findings.list().front(), tree, addresses_.history());
    SubmittedCommands labelled{.labelsBefore = batch.queue->commandLabels};
    for (const SubmittedCommands& earlier : std::span(&std::as_const(batch).commands.front(), &commands)) {
      if (earlier.recording) labelled.labelsBefore = labelled.labelsBefore.then(earlier.recording->labels);
    }
    for (Finding& finding : findings.list()) {
      finding.action = Action::CommandBufferDropped;
      outbox_.post({batch.id, Due::Now}, finding, originOf(batch, labelled, occurrence));
    }
  });
  return isUnreadable;
}

void SubmittedCopies::onSubmit(Batch& batch) {
  BatchCalls& calls = callsOf(batch);
  const int64_t leftOut = calls.count;
  size_t most = 0;
  for (const SubmittedCommands& each : batch.commands) most += each.recording ? each.recording->exchanges.size() : 0;
  calls.executions.reserve(most);
  batch.checkpoints.reserve(most);
  for (const SubmittedCommands& commands : batch.commands) {
    commands.forEach<CallOccurrence>(
        [&](CommandId id, const CallOccurrence& occurrence) { addExecution(batch, commands, id, occurrence); });
  }
  outbox_.coverage().count({.submitted = calls.count - leftOut, .emulated = calls.emulated});
  calls.holds.clear();
  // A semaphore wait may leave some stages free to run, so a batch needs a tree even before it is ready.
  giveTree(batch);
}

void SubmittedCopies::addExecution(Batch& batch, const SubmittedCommands& commands, CommandId id,
                                   const CallOccurrence& occurrence) {
  BatchCalls& calls = callsOf(batch);
  const RecordedCall& recorded = *occurrence.recorded;
  ++calls.count;
  if (recorded.emulated) ++calls.emulated;
  for (const Loss& loss : recorded.losses) outbox_.coverage().count(loss);
  if (commands.startsSuspended && occurrence.beforeAnyRendering) {
    outbox_.post({batch.id, Due::Now}, {.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
                 originOf(batch, commands, occurrence));
  }
  RecordSource::Hold hold;
  if (occurrence.source) {
    hold = occurrence.source->hold().value_or(hold);
    occurrence.source->endFirstHold();
  }
  const Exchange* exchange = commands.exchangeOf(id);
  if (!exchange) {
    return outbox_.coverage().count(recorded.call.count == 0 ? Counts{.checked = 1} : Counts{.unchecked = 1});
  }
  if (recorded.readEarly) {
    calls.lastEarlyReaders[recorded.readEarly] = id;
    calls.hasWritableRecords |= recorded.readEarly->copiedInto == Buffer::CopiedInto::Perhaps;
  }
  const BufferRange& results = exchange->memory;
  gpu::ResultsHeader& header = headerOf(results);
  header.finished = 0;
  header.checkedExecutionId = 0;
  header.hostReadsRecords = recorded.hostReadsRecords;
  calls.executions.push_back({id, &commands, &occurrence, results, std::move(hold)});
  batch.checkpoints.push_back({.id = id, .isWrapped = results.mapped != occurrence.results.mapped});
  if (!exchange->startsWithCheckpoint) return;
  // It stands for the calls before it too.
  for (CommandCheckpoints& each : std::views::reverse(batch.checkpoints)) {
    if (each.finished) break;
    each.finished = Checkpoint(results);
  }
}

void SubmittedCopies::withdraw(const Batch& batch) {
  const BatchCalls& calls = callsOf(batch);
  outbox_.coverage().count({.submitted = -std::ssize(calls.executions), .emulated = -calls.emulated});
  // A bind that has been applied cannot be taken back, so its buffer stays in doubt.
  for (const SparseBind& bind : batch.binds) {
    if (!batch.isWaiting()) addresses_.changeBindsInDoubt(*bind.buffer, 1);
  }
  for (const SubmittedCommands& commands : batch.commands) {
    commands.forEach<LayoutChange>([](CommandId, const LayoutChange& change) {
      change.image->setLayout(change.range, unknownLayout(LayoutDoubt::FailedSubmission));
    });
  }
}

}  // namespace copyguard
