// vkCmdExecuteCommands: what a secondary holds becomes its primary's.
#include "layer/hooks.h"

namespace copyguard {
namespace {

std::vector<RelayLeg> relayFor(Recording& primary, const Recording& secondary) {
  if (!secondary.needsRelay || !secondary.hasReports) return {};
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
    auto* use = std::get_if<CallUse>(&recording.events.emplace_back(event));
    if (!use) continue;
    use->labels = recording.labels.then(use->labels);
    if (use->report && leg != legs.end()) use->report = (leg++)->outer;
    use->instrumented |= primary.compute.instrumentation != VK_NULL_HANDLE;
    if (use->beforeAnyRendering && primary.scope.suspended) {
      const Site& site = *use->site;
      primary.tracker.instance.reporter.report({.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
                                               {.command = site.call.command,
                                                .commandBuffer = site.commandBuffer,
                                                .labels = use->labels.open,
                                                .device = primary.tracker.deviceName,
                                                .stack = site.stack});
    }
    use->beforeAnyRendering &= !recording.endsSuspended;
  }
  for (const auto& milestone : secondary->milestones) recording.reach(milestone);
  if (secondary->hasReports) recording.secondaries.push_back(secondary);
  recording.hasReports |= secondary->hasReports;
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
