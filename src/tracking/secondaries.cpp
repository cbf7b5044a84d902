#include "tracking/secondaries.h"

namespace copyguard {
namespace {

std::vector<Exchange> wrapperFor(Recording& primary, const Recording& secondary, bool isInRenderPass) {
  if (!secondary.needsWrapper || !secondary.hasExchanges()) return {};
  try {
    if (!secondary.joinsRenderPass() && !isInRenderPass) return planWrapper(secondary.exchanges, primary.arena);
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the submission tries again, and says if it fails
  }
  primary.needsWrapper = true;
  return {};
}

// In a render pass the primary's wrapper serves, unless the secondary runs twice in it. Returns whether it does.
bool shareWithEarlier(Recording& primary, const Recording& secondary) {
  if (std::ranges::count(primary.secondaries, &secondary, &std::shared_ptr<Recording>::get) == 0) return false;
  std::unordered_set<const std::byte*> own;
  for (const Exchange& each : secondary.exchanges) own.insert(each.memory.mapped);
  for (Exchange& each : primary.exchanges) each.isShared |= own.contains(each.memory.mapped);
  return true;
}

void adoptCall(CommandBuffer& primary, CallOccurrence& occurrence) {
  occurrence.labels = primary.recording->labels.then(occurrence.labels);
  occurrence.instrumented |= primary.compute.instrumentation != VK_NULL_HANDLE;
  if (occurrence.beforeAnyRendering && primary.scope.suspended) {
    primary.tracker.instance.reporter.report(
        {.rule = Rule::RenderPassSuspended, .action = Action::CallPassed},
        originOf(*occurrence.recorded, nullptr, occurrence.labels, {}, primary.tracker.description.name));
  }
  occurrence.beforeAnyRendering &= !primary.recording->endsSuspended;
}

// Gives the primary the compute state that it has once the secondary has run.
void carryState(CommandBuffer& primary, const ComputeState& secondary) {
  if (primary.driver.traits.inheritsState) return primary.compute.takeOver(secondary);
  // These are undefined now, so there is nothing to restore. Heaps that the secondary inherits stay bound.
  primary.compute.program = {};
  primary.compute.pushes.clear();
}

}  // namespace

std::vector<Exchange> adoptSecondary(CommandBuffer& primary, const CommandBuffer& secondary) {
  Recording& recording = *primary.recording;
  const Recording& adopted = *secondary.recording;
  const auto first = static_cast<CommandId>(recording.commands.size());
  std::vector<Exchange> wrapper = wrapperFor(recording, adopted, primary.scope.inRenderPass);
  for (const std::any& command : adopted.commands) {
    if (auto* call = std::any_cast<CallOccurrence>(&recording.commands.emplace_back(command))) {
      adoptCall(primary, *call);
    }
  }
  const bool isShared = adopted.needsWrapper && adopted.hasExchanges() && wrapper.empty() &&
                        (!primary.scope.inRenderPass || shareWithEarlier(recording, adopted));
  for (Exchange exchange : wrapper.empty() ? adopted.exchanges : wrapper) {
    exchange.id += first;
    exchange.isShared |= isShared;
    recording.exchanges.push_back(exchange);
  }
  if (!adopted.arena.isEmpty() || !adopted.secondaries.empty()) recording.secondaries.push_back(secondary.recording);
  recording.labels = recording.labels.then(adopted.labels);
  if (const std::optional<bool> suspended = adopted.endsSuspended) {
    if (!recording.endsSuspended) recording.beginsSuspended = adopted.beginsSuspended;
    recording.endsSuspended = primary.scope.suspended = *suspended;
  }
  primary.tracker.tell(&Feature::onSecondary, primary, adopted, first);
  carryState(primary, secondary.compute);
  return wrapper;
}

}  // namespace copyguard
