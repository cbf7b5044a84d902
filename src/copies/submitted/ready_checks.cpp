#include "copies/submitted/ready_checks.h"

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

void ReadyChecks::check(const Batch& batch, Readiness readiness) {
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const auto& event : commands.recording->events) {
      if (const auto* change = std::get_if<LayoutChange>(&event)) {
        change->image->setLayout(change->range,
                                 readiness.orderKnown ? change->layout : unknownLayout(LayoutDoubt::QueueOrder),
                                 change->source);
      } else if (const auto* profiling = std::get_if<ProfilingChange>(&event)) {
        uint64_t& scopes = batch.queue->profilingScopes;
        scopes = *profiling == ProfilingChange::Begins ? scopes + 1 : scopes - std::min<uint64_t>(scopes, 1);
      } else if (const auto* call = std::get_if<CallOccurrence>(&event); call && !lostTrack_) {
        checkOccurrence(batch, commands, *call, readiness);
      }
    }
  }
}

void ReadyChecks::checkOccurrence(const Batch& batch, const SubmittedCommands& commands,
                                  const CallOccurrence& occurrence, Readiness readiness) {
  const RecordedCall& recorded = *occurrence.recorded;
  Findings findings;
  bool recordsGone = false;
  if (occurrence.results && !batch.addressSnapshots.empty()) {
    const SegmentTree& tree = batch.addressSnapshots.back().tree;
    checkRecordsAgain(recorded.call, tree, !recorded.lackedIndirectUsage, findings);
    recordsGone = !findings.list().empty() && !areRecordsAlive(recorded.call, tree);
    if (recordsGone) addHints(findings.list().front(), tree, history_);
  }
  if (recorded.image && recorded.image->tracksLayout() && !recorded.targets.distinct.empty()) {
    const std::optional<LayoutDoubt> doubt =
        readiness.orderKnown ? checkLayout(recorded.call, *recorded.image, recorded.targets, findings)
                             : LayoutDoubt::QueueOrder;
    if (doubt && !std::exchange(recorded.image->saidLayoutUnknown, true)) {
      findings.add(Rule::Unchecked, {.reason = fmt::format("dstImageLayout is not checked: {}", reasonFor(*doubt))});
    }
  }
  const bool profiled =
      occurrence.results && !recorded.onHost && (occurrence.instrumented || batch.queue->profilingScopes != 0);
  if (profiled && !std::exchange(saidProfiled_, true)) findings.add(Rule::Profiled);
  if (findings.list().empty()) return;
  const Action ifUnguarded = recorded.onHost ? Action::CallPassed : Action::CallPassedUnchecked;
  const Action ifGone = recorded.skipsBadRecords ? Action::CallDropped : ifUnguarded;
  for (Finding& finding : findings.list()) {
    if (infoOf(finding.rule).where != Where::Notice) finding.action = recordsGone ? ifGone : Action::CallPassed;
  }
  pending_.post(batch, std::move(findings.list()), pending_.originOf(batch, commands, occurrence));
}

}  // namespace copyguard
