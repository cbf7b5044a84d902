#include "submit/ready_checks.h"

namespace copyguard {

void ReadyChecks::check(const Batch& batch, Readiness readiness) {
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const auto& event : commands.recording->events) {
      if (const auto* change = std::get_if<LayoutChange>(&event)) {
        change->image->setLayout(change->range, readiness.orderKnown ? change->layout : kUnknownLayout);
      } else if (const auto* profiling = std::get_if<ProfilingChange>(&event)) {
        uint64_t& scopes = batch.queue->profilingScopes;
        scopes = *profiling == ProfilingChange::Begins ? scopes + 1 : scopes - std::min<uint64_t>(scopes, 1);
      } else if (!lostTrack_) {
        checkOccurrence(batch, commands, std::get<CallOccurrence>(event), readiness);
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
    const bool known = readiness.orderKnown && checkLayout(recorded.call, *recorded.image, recorded.targets, findings);
    if (!known && !std::exchange(recorded.image->saidLayoutUnknown, true)) {
      findings.add(Rule::Unchecked, {.reason = "dstImageLayout is not checked: the image is imported, exported or "
                                               "aliased, or its transitions or their order cannot be told"});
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
