// vkCmdExecuteCommands: what a secondary holds becomes its primary's.
#include "layer/hooks.h"

namespace copyguard {
namespace {

std::vector<WrappedCall> wrapperFor(Recording& primary, const Recording& secondary) {
  if (!secondary.needsWrapper || !secondary.hasResults) return {};
  try {
    if (!secondary.joinsRenderPass()) return planWrappedCalls(secondary, primary.arena);
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the submission tries again, and says if it fails
  }
  primary.needsWrapper = true;
  return {};
}

// Makes the secondary's events the primary's. Returns the relay to record around it, if it needs one.
std::vector<WrappedCall> adopt(CommandBuffer& primary, const std::shared_ptr<Recording>& secondary) {
  Recording& recording = *primary.recording;
  std::vector<WrappedCall> wrappedCalls = wrapperFor(recording, *secondary);
  auto wrapped = wrappedCalls.begin();
  for (const auto& event : secondary->events) {
    auto* occurrence = std::get_if<CallOccurrence>(&recording.events.emplace_back(event));
    if (!occurrence) continue;
    occurrence->labels = recording.labels.then(occurrence->labels);
    if (occurrence->results && wrapped != wrappedCalls.end()) occurrence->results = (wrapped++)->outer;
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
  const bool hasSnapshots = secondary->log && !secondary->log->snapshots.empty();
  if (secondary->hasResults || hasSnapshots) recording.secondaries.push_back(secondary);
  recording.hasResults |= secondary->hasResults;
  recording.labels = recording.labels.then(secondary->labels);
  if (const std::optional<bool> suspended = secondary->endsSuspended) {
    if (!recording.endsSuspended) recording.beginsSuspended = secondary->beginsSuspended;
    recording.endsSuspended = primary.scope.suspended = *suspended;
  }
  return wrappedCalls;
}

void carryState(CommandBuffer& primary, const ComputeState& secondary) {
  if (primary.tracker.driver.traits.inheritsState) return primary.compute.takeOver(secondary);
  // These are undefined now, so there is nothing to restore. Heaps that the secondary inherits stay bound.
  primary.compute.program = {};
  primary.compute.pushes.clear();
}

VKAPI_ATTR void VKAPI_CALL executeCommands(VkCommandBuffer handle, uint32_t count, const VkCommandBuffer* secondaries) {
  const auto primary = registry().commandBuffers.find(handle);
  const Driver& driver = driverOf(handle, primary.get());
  flagCallsAsDone(handle, primary.get());
  uint32_t done = 0;
  const auto executeUpTo = [&](uint32_t end) {
    if (end > done) driver.vk.CmdExecuteCommands(handle, end - done, secondaries + done);
    done = end;
  };
  for (uint32_t i = 0; primary && primary->recording && i < count; ++i) {
    const auto secondary = registry().commandBuffers.find(secondaries[i]);
    if (!secondary || !secondary->recording) continue;
    std::vector<WrappedCall> wrappedCalls;
    primary->tracker.guarded([&] {
      wrappedCalls = adopt(*primary, secondary->recording);
      carryState(*primary, secondary->compute);
    });
    if (wrappedCalls.empty()) continue;
    executeUpTo(i);
    recordWrapperStart(driver, handle, wrappedCalls);
    executeUpTo(i + 1);
    recordWrapperEnd(driver, handle, wrappedCalls);
  }
  executeUpTo(count);
}

}  // namespace

std::span<const Hook> secondaryHooks() {
  static const std::array hooks{Hook("vkCmdExecuteCommands", executeCommands)};
  return hooks;
}

}  // namespace copyguard
