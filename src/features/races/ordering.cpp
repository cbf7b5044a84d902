#include "features/races/ordering.h"

namespace copyguard {

BarrierScopes::BarrierScopes(const Scope& source, const Scope& destination, std::optional<uint64_t> event)
    : waitsForEvent(event.has_value()),
      first{event ? 0 : firstScope(source.stages), event.value_or(0)},
      second(secondScope(destination.stages)),
      makesAvailable(usagesIn(source)),
      makesVisible(usagesIn(destination)) {}

Ordering Ordering::ofTransition(const BarrierScopes& barrier) {
  return {
      .ordered = {barrier.second}, .available = {barrier.second | kTransitionStage}, .visible = barrier.makesVisible};
}

bool Ordering::isBefore(Usage usage, Usage later) const {
  const Stages stages = accepted(later).stages;
  // A command that is not followed may well have only read.
  if (!isWrite(usage) || isUnfollowed(usage)) return (ordered.stages & stages) != 0;
  return has(visible, later) || (isWrite(later) && (relayed & stages));
}

bool Ordering::isBeforeTransition(Usage usage, const BarrierScopes& barrier) const {
  if (!isWrite(usage)) return isInFirstScope(usage, transitionScope(barrier));
  return isMadeAvailable(usage, barrier) || available.meet(transitionScope(barrier));
}

bool Ordering::isInFirstScope(Usage usage, const LaterCommands& first) const {
  return (first.stages & accepted(usage).stages) || first.meet(ordered);
}

bool Ordering::isMadeAvailable(Usage usage, const BarrierScopes& barrier) const {
  return has(barrier.makesAvailable, usage) && (!barrier.waitsForEvent || (barrier.first.events & eventsAtOwnStage));
}

void Ordering::pass(Usage usage, const BarrierScopes& barrier, const Ordering& before, bool inRange) {
  if (before.isInFirstScope(usage, barrier.first)) ordered.stages |= barrier.second;
  const bool chained = barrier.first.meet(before.available);
  if (!chained && !(isWrite(usage) && inRange && before.isMadeAvailable(usage, barrier))) return;
  available.stages |= barrier.second;
  if (chained) relayed |= barrier.second;
  if (inRange) visible |= barrier.makesVisible;
}

void Ordering::setEvent(Usage usage, uint64_t event, Stages stages) {
  const LaterCommands first{firstScope(stages)};
  const auto set = [&](uint64_t& events, bool isOn) { events = isOn ? events | event : events & ~event; };
  set(ordered.events, isInFirstScope(usage, first));
  set(available.events, first.meet(available));
  set(eventsAtOwnStage, isWrite(usage) && (spelledOut(stages) & accepted(usage).stages));
}

}  // namespace copyguard
