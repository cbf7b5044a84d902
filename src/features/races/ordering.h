// What the barriers and events of its own queue have done for an access so far.
#pragma once

#include <optional>

#include "features/races/usage.h"

namespace copyguard {

// Later commands of a queue: those at these stages, and the waits for these events. Each bit of `events` is one of the
// queue's EventSlots.
struct LaterCommands {
  bool operator==(const LaterCommands&) const = default;
  bool meet(const LaterCommands& other) const { return (stages & other.stages) || (events & other.events); }

  Stages stages = 0;
  uint64_t events = 0;
};

// One dependency of a barrier or of a wait for events.
struct BarrierScopes {
  // `event` is empty for a barrier, and 0 for an event that brings nothing.
  BarrierScopes(const Scope& source, const Scope& destination, std::optional<uint64_t> event);

  bool waitsForEvent;
  LaterCommands first;
  Stages second;
  Usages makesAvailable;
  Usages makesVisible;
};

// A barrier or an event only ever adds bits, apart from the reuse of an event's slot.
struct Ordering {
  bool operator==(const Ordering&) const = default;

  // A transition is available at once, and visible to its barrier's second scope.
  static Ordering ofTransition(const BarrierScopes& barrier);

  // `usage` is that of the access, here and below.
  bool isBefore(Usage usage, Usage later) const;
  bool isBeforeTransition(Usage usage, const BarrierScopes& barrier) const;
  bool isInFirstScope(Usage usage, const LaterCommands& first) const;
  bool isMadeAvailable(Usage usage, const BarrierScopes& barrier) const;

  // The dependencies of one command do not chain with each other, so each goes by the ordering `before` the command.
  void pass(Usage usage, const BarrierScopes& barrier, const Ordering& before, bool inRange);
  void setEvent(Usage usage, uint64_t event, Stages stages);

  LaterCommands ordered;    // come after the access
  LaterCommands available;  // come after its write has been made available
  Stages relayed = 0;       // come after that and a further barrier, which may have followed a read
  Usages visible;
  uint64_t eventsAtOwnStage = 0;  // were set after the access, so their waits can make it available
};

// What has to come before a barrier's layout transition.
inline LaterCommands transitionScope(const BarrierScopes& barrier) {
  return {barrier.first.stages | kTransitionStage, barrier.first.events};
}

}  // namespace copyguard
