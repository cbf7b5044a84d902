#include "submit/executions.h"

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
    // Keeps what has just been found readable from going before each execution has its own hold.
    std::vector<RecordSource::Hold> holds;
    if (leaveOutIfUnreadable(batch, commands, holds)) continue;
    queue.commandLabels = queue.commandLabels.then(recording.labels);
    queue.commandLabels.keepInnermost(kMostCarriedLabels);
    batch.milestones.insert(batch.milestones.end(), recording.milestones.begin(), recording.milestones.end());
    addExecutions(batch, commands, suspended);
    commands.leavesSuspended = suspended = recording.endsSuspended.value_or(suspended);
  }
  outbox_.count({.submitted = batch.calls, .emulated = batch.emulatedCalls});
}

// The transfer path's copy of the records cannot be taken back out of a command buffer, and would read freed memory.
bool ExecutionPlanner::leaveOutIfUnreadable(Batch& batch, SubmittedCommands& commands,
                                            std::vector<RecordSource::Hold>& holds) {
  if (!batch.editable || commands.recording->joinsRenderPass()) return false;
  int64_t calls = 0;
  forEachEvent<Placement>(commands, [&](const Placement& placement) {
    ++calls;
    if (!placement.source || !placement.results) return;
    if (auto hold = placement.source->hold()) return holds.push_back(std::move(*hold));
    commands.leftOut = true;
    Findings findings;
    const SegmentTree tree = addresses_.snapshot();
    checkRecordsAgain(placement.recorded->call, tree, !placement.recorded->lackedIndirectUsage, findings);
    if (findings.list().empty()) {
      findings.add(Rule::Unchecked,
                   {.reason = "the memory that held its records when it was recorded has been freed; record it again"});
    }
    addHints(findings.list().front(), tree, addresses_.history());
    for (Finding& finding : findings.list()) finding.action = Action::CommandBufferDropped;
    outbox_.post(batch, std::move(findings.list()), outbox_.originOf(batch, commands, placement));
  });
  if (!commands.leftOut) return false;
  batch.calls += calls;
  outbox_.count({.unchecked = calls});
  commands.recording = nullptr;
  return true;
}

void ExecutionPlanner::addExecutions(Batch& batch, SubmittedCommands& commands, bool suspended) {
  Recording& recording = *commands.recording;
  if (recording.needsRelay && recording.hasResults) commands.relay = relayFor(batch, recording);
  const bool checkable = commands.relay || !recording.needsRelay;
  size_t leg = 0;
  size_t unmarked = batch.executions.size();
  forEachEvent<Placement>(commands, [&](const Placement& placement) {
    ++batch.calls;
    if (placement.recorded->emulated) ++batch.emulatedCalls;
    if (suspended && placement.beforeAnyRendering) {
      outbox_.post(batch, {{.rule = Rule::RenderPassSuspended, .action = Action::CallPassed}},
                   outbox_.originOf(batch, commands, placement));
    }
    RecordSource::Hold hold;
    if (placement.source) {
      hold = placement.source->hold().value_or(hold);
      placement.source->endFirstHold();
    }
    if (!placement.results || !checkable) {
      return outbox_.count(placement.recorded->call.count == 0 ? Counts{.checked = 1} : Counts{.unchecked = 1});
    }
    const BufferRange& results = commands.relay ? commands.relay->legs()[leg++].outer : placement.results;
    gpu::ResultsHeader& header = headerOf(results);
    header.finished = 0;
    header.ticketUsed = 0;
    batch.executions.push_back({&commands, &placement, results, std::move(hold), batch.executions.size()});
    if (!placement.marked) return;
    for (; unmarked < batch.executions.size(); ++unmarked) {
      batch.executions[unmarked].marker = batch.executions.size() - 1;
    }
  });
}

std::shared_ptr<Relay> ExecutionPlanner::relayFor(const Batch& batch, Recording& recording) {
  const auto idle = std::ranges::find_if(recording.relays, [](const auto& relay) { return relay.use_count() == 1; });
  try {
    if (!batch.editable) throw Unavailable("its VkDeviceGroupSubmitInfo follows a structure that could not be copied");
    if (idle != recording.relays.end()) return *idle;
    return recording.relays.emplace_back(std::make_shared<Relay>(driver_, pool_, recording));
  } catch (const Unavailable& failure) {
    if (!std::exchange(recording.saidNoRelay, true)) {
      outbox_.post(batch, Rule::Unchecked,
                   fmt::format("the records of a simultaneous-use command buffer are not checked in this submission, "
                               "nor in others like it: {}",
                               failure.what()),
                   {.queue = batch.queue->object});
    }
    return nullptr;
  }
}

}  // namespace copyguard
