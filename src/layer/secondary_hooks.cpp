// vkCmdExecuteCommands: what a secondary holds becomes its primary's.
#include "layer/hooks.h"

namespace copyguard {
namespace {

std::vector<RelayLeg> relayFor(Recording& primary, const Recording& secondary) {
  if (!secondary.needsRelay || !secondary.hasResults) return {};
  try {
    if (!secondary.joinsRenderPass()) return planRelay(secondary, primary.arena);
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the submission tries again, and says if it fails
  }
  primary.needsRelay = true;
  return {};
}

// Makes the secondary's events the primary's. Returns the relay to record around it, if it needs one.
std::vector<RelayLeg> adopt(CommandBuffer& primary, const std::shared_ptr<Recording>& secondary) {
  Recording& recording = *primary.recording;
  std::vector<RelayLeg> legs = relayFor(recording, *secondary);
  auto leg = legs.begin();
  for (const auto& event : secondary->events) {
    auto* placement = std::get_if<Placement>(&recording.events.emplace_back(event));
    if (!placement) continue;
    placement->labels = recording.labels.then(placement->labels);
    if (placement->results && leg != legs.end()) placement->results = (leg++)->outer;
    placement->instrumented |= primary.compute.instrumentation != VK_NULL_HANDLE;
    if (placement->beforeAnyRendering && primary.scope.suspended) {
      const RecordedCall& recorded = *placement->recorded;
      primary.tracker.instance.reporter.announce({.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
                                                 {.command = recorded.call.command,
                                                  .commandBuffer = recorded.commandBuffer,
                                                  .labels = placement->labels.open,
                                                  .device = primary.tracker.deviceName,
                                                  .stack = recorded.stack});
    }
    placement->beforeAnyRendering &= !recording.endsSuspended;
  }
  for (const auto& milestone : secondary->milestones) recording.reach(milestone);
  if (recording.log && secondary->log) recording.log->append(*secondary->log, !secondary->needsRelay);
  const bool hasSnapshots = secondary->log && !secondary->log->snapshots.empty();
  if (secondary->hasResults || hasSnapshots) recording.secondaries.push_back(secondary);
  recording.hasResults |= secondary->hasResults;
  recording.labels = recording.labels.then(secondary->labels);
  if (const std::optional<bool> suspended = secondary->endsSuspended) {
    if (!recording.endsSuspended) recording.beginsSuspended = secondary->beginsSuspended;
    recording.endsSuspended = primary.scope.suspended = *suspended;
  }
  return legs;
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
  reachCheckpoint(handle, primary.get());
  uint32_t done = 0;
  const auto executeUpTo = [&](uint32_t end) {
    if (end > done) driver.vk.CmdExecuteCommands(handle, end - done, secondaries + done);
    done = end;
  };
  for (uint32_t i = 0; primary && primary->recording && i < count; ++i) {
    const auto secondary = registry().commandBuffers.find(secondaries[i]);
    if (!secondary || !secondary->recording) continue;
    std::vector<RelayLeg> legs;
    primary->tracker.guarded([&] {
      legs = adopt(*primary, secondary->recording);
      carryState(*primary, secondary->compute);
    });
    if (legs.empty()) continue;
    executeUpTo(i);
    recordRelayIn(driver, handle, legs);
    executeUpTo(i + 1);
    recordRelayOut(driver, handle, legs);
  }
  executeUpTo(count);
}

}  // namespace

std::span<const Hook> secondaryHooks() {
  static const std::array hooks{Hook("vkCmdExecuteCommands", executeCommands)};
  return hooks;
}

}  // namespace copyguard
