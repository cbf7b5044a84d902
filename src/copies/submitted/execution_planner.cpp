#include "copies/submitted/execution_planner.h"

#include <algorithm>
#include <utility>

namespace copyguard {
namespace {

// A program that never ends its labels must not make every submission slower than the last.
constexpr size_t kMostCarriedLabels = 64;

}  // namespace

void ExecutionPlanner::plan(Batch& batch) {
  Queue& queue = *batch.queue;
  batch.queueLabels = queue.ownLabels.open;
  bool suspended = false;
  for (SubmittedCommands& commands : batch.commands) {
    commands.leavesSuspended = suspended;
    if (!commands.recording) continue;
    const Recording& recording = *commands.recording;
    commands.labelsBefore = queue.commandLabels;
    // Keeps the buffers that were just found readable alive until each execution holds them itself.
    std::vector<RecordSource::Hold> holds;
    if (leaveOutIfUnreadable(batch, commands, holds)) continue;
    queue.commandLabels = queue.commandLabels.then(recording.labels);
    queue.commandLabels.keepInnermost(kMostCarriedLabels);
    batch.syncPoints.insert(batch.syncPoints.end(), recording.syncPoints.begin(), recording.syncPoints.end());
    addExecutions(batch, commands, suspended);
    commands.leavesSuspended = suspended = recording.endsSuspended.value_or(suspended);
  }
  pending_.count({.submitted = batch.calls, .emulated = batch.emulatedCalls});
}

// The vkCmdCopyBuffer that fetches records for the host cannot be taken back out of a command buffer, and would read
// freed memory.
bool ExecutionPlanner::leaveOutIfUnreadable(Batch& batch, SubmittedCommands& commands,
                                            std::vector<RecordSource::Hold>& holds) {
  if (!batch.editable || commands.recording->joinsRenderPass()) return false;
  int64_t calls = 0;
  forEachEvent<CallOccurrence>(commands, [&](const CallOccurrence& occurrence) {
    ++calls;
    if (!occurrence.source || !occurrence.results) return;
    if (auto hold = occurrence.source->hold()) return holds.push_back(std::move(*hold));
    commands.leftOut = true;
    Findings findings;
    const SegmentTree tree = addresses_.snapshot();
    checkRecordsAgain(occurrence.recorded->call, tree, !occurrence.recorded->lackedIndirectUsage, findings);
    if (findings.list().empty()) {
      findings.add(Rule::Unchecked,
                   {.reason = "the memory that held its records when it was recorded has been freed; record it again"});
    }
    addHints(findings.list().front(), tree, addresses_.history());
    for (Finding& finding : findings.list()) finding.action = Action::CommandBufferDropped;
    pending_.post(batch, std::move(findings.list()), pending_.originOf(batch, commands, occurrence));
  });
  if (!commands.leftOut) return false;
  batch.calls += calls;
  pending_.count({.unchecked = calls});
  commands.recording = nullptr;
  return true;
}

void ExecutionPlanner::addExecutions(Batch& batch, SubmittedCommands& commands, bool suspended) {
  Recording& recording = *commands.recording;
  if (recording.needsWrapper && recording.hasResults) commands.wrapper = wrapperFor(batch, recording);
  const bool checkable = commands.wrapper || !recording.needsWrapper;
  size_t wrapped = 0;
  size_t firstWithoutFlag = batch.executions.size();
  forEachEvent<CallOccurrence>(commands, [&](const CallOccurrence& occurrence) {
    ++batch.calls;
    if (occurrence.recorded->emulated) ++batch.emulatedCalls;
    if (suspended && occurrence.beforeAnyRendering) {
      pending_.post(batch, {{.rule = Rule::RenderPassSuspended, .action = Action::CallPassed}},
                    pending_.originOf(batch, commands, occurrence));
    }
    RecordSource::Hold hold;
    if (occurrence.source) {
      hold = occurrence.source->hold().value_or(hold);
      occurrence.source->endFirstHold();
    }
    if (!occurrence.results || !checkable) {
      return pending_.count(occurrence.recorded->call.count == 0 ? Counts{.checked = 1} : Counts{.unchecked = 1});
    }
    const BufferRange& results =
        commands.wrapper ? commands.wrapper->wrapped().calls[wrapped++].outer : occurrence.results;
    if (const auto& records = occurrence.recorded->readEarly) {
      batch.lastEarlyReaders[records] = batch.executions.size();
      batch.hasExposedRecords |= records->copiedInto == Buffer::CopiedInto::Perhaps;
    }
    gpu::ResultsHeader& header = headerOf(results);
    header.finished = 0;
    header.checkedExecutionId = 0;
    batch.executions.push_back({&commands, &occurrence, results, std::move(hold), batch.executions.size()});
    if (!occurrence.hasDoneFlag) return;
    for (; firstWithoutFlag < batch.executions.size(); ++firstWithoutFlag) {
      batch.executions[firstWithoutFlag].doneFlagOwner = batch.executions.size() - 1;
    }
  });
}

std::shared_ptr<ExecutionWrapper> ExecutionPlanner::wrapperFor(const Batch& batch, Recording& recording) {
  try {
    if (!batch.editable) throw Unavailable("its VkDeviceGroupSubmitInfo follows a structure that could not be copied");
    return recording.wrappers.take(driver_, pool_, recording);
  } catch (const Unavailable& failure) {
    if (!std::exchange(recording.saidNoWrapper, true)) {
      pending_.post(batch, Rule::Unchecked,
                    fmt::format("the records of a simultaneous-use command buffer are not checked in this submission, "
                                "nor in others like it: {}",
                                failure.what()),
                    {.queue = batch.queue->object});
    }
    return nullptr;
  }
}

}  // namespace copyguard
