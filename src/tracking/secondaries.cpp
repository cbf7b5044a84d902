#include "tracking/secondaries.h"

namespace copyguard {
namespace {

Wrapped wrapperFor(Recording& primary, const Recording& secondary) {
  if (!secondary.needsWrapper || !secondary.hasResults) return {};
  try {
    if (!secondary.joinsRenderPass()) return planWrapper(secondary, primary.arena);
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the submission tries again, and says if it fails
  }
  primary.needsWrapper = true;
  return {};
}

}  // namespace

Wrapped adoptSecondary(CommandBuffer& primary, const std::shared_ptr<Recording>& secondary) {
  Recording& recording = *primary.recording;
  Wrapped wrapped = wrapperFor(recording, *secondary);
  auto call = wrapped.calls.begin();
  auto mail = wrapped.mail.begin();
  for (const auto& event : secondary->events) {
    auto* dispatch = std::get_if<ShaderOccurrence>(&recording.events.emplace_back(event));
    // Without a wrapper of its own, each execution of the secondary would get the same number.
    if (dispatch && dispatch->mail && secondary->needsWrapper) {
      dispatch->mail = mail != wrapped.mail.end() ? (mail++)->outer : BufferRange{};
    }
    auto* occurrence = std::get_if<CallOccurrence>(&recording.events.back());
    if (!occurrence) continue;
    occurrence->labels = recording.labels.then(occurrence->labels);
    if (occurrence->results && call != wrapped.calls.end()) occurrence->results = (call++)->outer;
    occurrence->instrumented |= primary.compute.instrumentation != VK_NULL_HANDLE;
    if (occurrence->beforeAnyRendering && primary.scope.suspended) {
      const RecordedCall& recorded = *occurrence->recorded;
      primary.tracker.instance.reporter.report({.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
                                               {.command = recorded.call.command,
                                                .commandBuffer = recorded.commandBuffer,
                                                .labels = occurrence->labels.open,
                                                .device = primary.tracker.deviceName,
                                                .stack = recorded.stack});
    }
    occurrence->beforeAnyRendering &= !recording.endsSuspended;
  }
  for (const auto& syncPoint : secondary->syncPoints) recording.addSyncPoint(syncPoint);
  if (recording.log && secondary->log) recording.log->append(*secondary->log, !secondary->needsWrapper);
  const bool logsUseMemory =
      secondary->log && !(secondary->log->snapshots.empty() && secondary->log->hostSignals.empty());
  if (secondary->hasResults || logsUseMemory) recording.secondaries.push_back(secondary);
  recording.hasResults |= secondary->hasResults;
  recording.labels = recording.labels.then(secondary->labels);
  if (const std::optional<bool> suspended = secondary->endsSuspended) {
    if (!recording.endsSuspended) recording.beginsSuspended = secondary->beginsSuspended;
    recording.endsSuspended = primary.scope.suspended = *suspended;
  }
  return wrapped;
}

void carryState(CommandBuffer& primary, const ComputeState& secondary) {
  primary.drawBindings = {};
  if (primary.shaders) primary.shaders->forgetBindings();
  if (primary.tracker.driver.traits.inheritsState) return primary.compute.takeOver(secondary);
  // These are undefined now, so there is nothing to restore. Heaps that the secondary inherits stay bound.
  primary.compute.program = {};
  primary.compute.pushes.clear();
}

}  // namespace copyguard
