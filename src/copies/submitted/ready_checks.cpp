// The checks that depend on the order of execution: image layouts, the records' own buffer, and profiling scopes.
#include "copies/submitted/submitted_copies.h"

namespace copyguard {
namespace {

const char* reasonFor(LayoutDoubt doubt) {
  switch (doubt) {
    case LayoutDoubt::Imported:
      return "the image's memory is imported, so its other user can change the layout";
    case LayoutDoubt::Exported:
      return "the image's memory has been exported, so its other user can change the layout";
    case LayoutDoubt::SparseShared:
      return "the image is sparse and was created to be aliased or shared, and its pages are not followed";
    case LayoutDoubt::Aliased:
      return "another image is or was bound to the same memory, and may have changed the layout last";
    case LayoutDoubt::SwapchainAlias:
      return "the image belongs to a swapchain that the application has bound images of its own to";
    case LayoutDoubt::Released:
      return "the image was released to an external queue family, and has had no transition since";
    case LayoutDoubt::QueueOrder:
      return "signals from outside released batches on several queues at once, so their order is not known";
    case LayoutDoubt::SharedHandle:
      return "the driver gave one handle to different render passes or framebuffers";
    case LayoutDoubt::FailedSubmission:
      break;
  }
  return "a submission with a transition of the image has failed";
}

}  // namespace

// Each layout transition is applied between the calls that it was recorded between.
void SubmittedCopies::onReady(Batch& batch, Readiness readiness) {
  for (const SparseBind& bind : batch.binds) {
    addresses_.bindSparse(*bind.buffer, bind.offset, bind.pages);
    if (callsOf(batch).bindsInDoubt) addresses_.changeBindsInDoubt(*bind.buffer, -1);
  }
  callsOf(batch).bindsWhenReady = bindsApplied_ += batch.binds.size();
  if (!readiness.late || readiness.isNew) giveTree(batch);
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const std::any& command : commands.recording->commands) {
      if (const auto* call = std::any_cast<CallOccurrence>(&command)) {
        if (!lostTrack_) checkWhenReady(batch, commands, *call, readiness);
      } else if (const auto* change = std::any_cast<LayoutChange>(&command)) {
        change->image->setLayout(change->range,
                                 readiness.orderKnown ? change->layout : unknownLayout(LayoutDoubt::QueueOrder),
                                 change->source);
      } else if (const auto* profiling = std::any_cast<ProfilingChange>(&command)) {
        uint64_t& scopes = batch.queue->slots.get<ProfilingScopes>().open;
        scopes = *profiling == ProfilingChange::Begins ? scopes + 1 : scopes - std::min<uint64_t>(scopes, 1);
      }
    }
  }
}

void SubmittedCopies::checkWhenReady(const Batch& batch, const SubmittedCommands& commands,
                                     const CallOccurrence& occurrence, Readiness readiness) {
  const RecordedCall& recorded = *occurrence.recorded;
  Findings findings;
  bool recordsGone = false;
  if (const auto& snapshots = callsOf(batch).addressSnapshots; occurrence.results && !snapshots.empty()) {
    const SegmentTree& tree = snapshots.back().tree;
    checkRecordsAgain(recorded.call, tree, !recorded.lackedIndirectUsage, findings);
    recordsGone = !findings.list().empty() && !areRecordsAlive(recorded.call, tree);
    if (recordsGone) addHints(findings.list().front(), tree, addresses_.history());
  }
  if (recorded.image && recorded.image->tracksLayout() && !recorded.targets.distinct.empty()) {
    const std::optional<LayoutDoubt> doubt =
        readiness.orderKnown ? checkLayout(recorded.call, *recorded.image, recorded.targets, findings)
                             : LayoutDoubt::QueueOrder;
    if (doubt) {
      const std::string text = fmt::format("dstImageLayout is not checked: {}", reasonFor(*doubt));
      findings.list().push_back(once(recorded.image->told, lose(Check::Layouts, reasonFor(*doubt), text), "layout"));
    }
  }
  const bool profiled = occurrence.results && !recorded.onHost &&
                        (occurrence.instrumented || batch.queue->slots.get<ProfilingScopes>().open != 0);
  if (profiled) findings.list().push_back(once(outbox_.told, {.rule = Rule::Profiled}));
  const Action ifUnguarded = recorded.onHost ? Action::CallPassed : Action::CallPassedUnchecked;
  const Action ifGone = recorded.skipsBadRecords ? Action::CallDropped : ifUnguarded;
  for (Finding& finding : findings.list()) {
    if (infoOf(finding.rule).where != Where::Notice) finding.action = recordsGone ? ifGone : Action::CallPassed;
    outbox_.post({batch.id, Due::Now}, finding, originOf(batch, commands, occurrence));
  }
}

}  // namespace copyguard
