// Gives each event that a queue has set one of 64 bits, by which an Ordering knows it. Used under the timeline's event
// lock.
#pragma once

#include <optional>
#include <unordered_map>
#include <utility>

#include "features/races/past.h"

namespace copyguard {

class EventSlots {
 public:
  // Takes the slot of another event if all are in use: one that has been waited for if it can, and else the oldest.
  uint64_t set(VkEvent event, Position position) {
    auto slot = std::ranges::find(slots_, event, &Slot::event);
    if (slot == slots_.end()) {
      slot = std::ranges::min_element(slots_, {}, [](const Slot& each) { return std::pair(each.isAwaited, each.set); });
      if (slot->event) displaced_[slot->event] = slot->set;
    }
    displaced_.erase(event);
    *slot = {event, position, true};
    return uint64_t{1} << (slot - slots_.begin());
  }

  // Returns 0 for an event that brings nothing, and nothing for one that has lost its slot.
  std::optional<uint64_t> wait(VkEvent event) {
    const auto slot = std::ranges::find(slots_, event, &Slot::event);
    if (slot == slots_.end()) return displaced_.contains(event) ? std::nullopt : std::optional<uint64_t>(0);
    slot->isAwaited = false;
    return uint64_t{1} << (slot - slots_.begin());
  }

  // The same for all the events that one dependency of a step waits for. Empty if it counts as a barrier.
  std::optional<uint64_t> waitFor(const Dependency& dependency, const Step& step) {
    std::optional<uint64_t> events = dependency.event ? wait(dependency.event) : std::nullopt;
    if (!dependency.followsAllEvents) return events;
    for (const RangedDependency& other : step.dependencies) {
      if (other.logged->event == dependency.event || !events) continue;
      const std::optional<uint64_t> more = wait(other.logged->event);
      events = more ? std::optional(*events | *more) : std::nullopt;
    }
    return events;
  }

  // For when the host has seen all before `position` finish.
  void forgetBefore(Position position) {
    if (std::exchange(forgotten_, position) == position) return;
    for (Slot& slot : slots_) {
      if (slot.set < position) slot = {};
    }
    std::erase_if(displaced_, [&](const auto& entry) { return entry.second < position; });
  }

 private:
  struct Slot {
    VkEvent event = VK_NULL_HANDLE;
    Position set = 0;
    bool isAwaited = false;  // no wait has followed yet
  };

  std::array<Slot, 64> slots_;
  std::unordered_map<VkEvent, Position> displaced_;
  Position forgotten_ = 0;
};

}  // namespace copyguard
