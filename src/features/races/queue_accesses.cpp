#include "features/races/queue_accesses.h"

namespace copyguard {
namespace {

bool areAlike(const AccessGroup& one, const AccessGroup& other) {
  return one.usage == other.usage && one.isIndirect == other.isIndirect && one.certainty == other.certainty &&
         one.ordering == other.ordering;
}

// Has `absorb` put each element into an earlier one that is alike.
template <typename T>
void mergeAlike(std::vector<T>& list, auto isAlike, auto absorb) {
  auto end = list.begin();
  for (T& each : list) {
    const auto earlier = std::find_if(list.begin(), end, [&](const T& other) { return isAlike(other, each); });
    if (earlier != end) {
      absorb(*earlier, each);
    } else if (&*end++ != &each) {
      *earlier = std::move(each);
    }
  }
  list.erase(end, list.end());
}

}  // namespace

Position QueueAccesses::waitedUpTo(size_t queue, Usage usage, const LaterCommands& later) const {
  Position end = 0;
  for (const SemaphoreWait& waited : waits_) {
    if (waited.waiting.meet(later)) end = std::max(end, waited.clock.end(queue, usage));
  }
  return end;
}

AssumedOrder QueueAccesses::assumedOrder(size_t queue, const LaterCommands& later) const {
  AssumedOrder order;
  for (const SemaphoreWait& waited : waits_) {
    if (waited.waiting.meet(later)) order.include(waited.clock.assumed(queue));
  }
  return order;
}

AccessClock QueueAccesses::clockOf(Position position, Stages stages) const {
  const LaterCommands first{firstScope(stages)};
  AccessClock clock;
  for (const AccessGroup& group : groups_) {
    if (!group.ordering.isInFirstScope(group.usage, first)) continue;
    clock.include(index_, group.usage, std::min(position, group.ranges.last() + 1));
  }
  for (const SemaphoreWait& waited : waits_) {
    if (waited.waiting.meet(first)) clock.include(waited.clock);
  }
  return clock;
}

void QueueAccesses::add(const std::shared_ptr<const AccessList>& list, const Ordering& ordering) {
  if (list->bounds.isEmpty()) return;
  AccessGroup fresh{list->usage, list->isIndirect, list->certainty, ordering};
  const auto alike = std::ranges::find_if(groups_, [&](const AccessGroup& group) { return areAlike(group, fresh); });
  (alike == groups_.end() ? groups_.emplace_back(std::move(fresh)) : *alike).ranges.add(list);
}

void QueueAccesses::erase(const Extent& range) {
  for (AccessGroup& group : groups_) group.ranges.take(range);
  dropEmptyGroups();
}

// The order of execution holds for all memory, whatever range a dependency has.
void QueueAccesses::passBarrier(std::span<const RangedScopes> dependencies) {
  for (AccessGroup& group : groups_) {
    group.beforeCommand = group.ordering;
    for (const auto& [scopes, range] : dependencies) {
      group.ordering.pass(group.usage, scopes, group.beforeCommand, range.holds(kAllLocations));
    }
  }
  for (const RangedScopes& dependency : dependencies) {
    if (!dependency.range.isEmpty() && !dependency.range.holds(kAllLocations)) passRange(dependency);
  }
  for (SemaphoreWait& waited : waits_) {
    const LaterCommands before = waited.waiting;
    for (const auto& [scopes, range] : dependencies) {
      if (scopes.first.meet(before)) waited.waiting.stages |= scopes.second;
    }
  }
  mergeEqual();
}

void QueueAccesses::passRange(const RangedScopes& dependency) {
  for (size_t i = 0, count = groups_.size(); i < count; ++i) {
    AccessGroup& from = groups_[i];
    Ordering ordering = from.ordering;
    ordering.pass(from.usage, dependency.scopes, from.beforeCommand, true);
    if (ordering == from.ordering) continue;
    AccessGroup moved{from.usage, from.isIndirect,    from.certainty,
                      ordering,   from.beforeCommand, from.ranges.take(dependency.range)};
    if (moved.ranges.size() == 0) continue;
    const auto to = std::ranges::find_if(groups_, [&](const AccessGroup& group) {
      return areAlike(group, moved) && group.beforeCommand == moved.beforeCommand;
    });
    to == groups_.end() ? groups_.push_back(std::move(moved)) : to->ranges.merge(std::move(moved.ranges));
  }
}

void QueueAccesses::dropEmptyGroups() {
  std::erase_if(groups_, [](const AccessGroup& group) { return group.ranges.size() == 0; });
}

void QueueAccesses::mergeEqual() {
  dropEmptyGroups();
  mergeAlike(groups_, areAlike,
             [](AccessGroup& into, AccessGroup& from) { into.ranges.merge(std::move(from.ranges)); });
  mergeAlike(
      waits_, [](const SemaphoreWait& one, const SemaphoreWait& other) { return one.waiting == other.waiting; },
      [](SemaphoreWait& into, const SemaphoreWait& from) { into.clock.include(from.clock); });
}

void QueueAccesses::setEvent(uint64_t event, Stages stages) {
  for (AccessGroup& group : groups_) group.ordering.setEvent(group.usage, event, stages);
  const Stages first = firstScope(stages);
  for (auto& [waiting, clock] : waits_) {
    waiting.events = (waiting.stages & first) ? waiting.events | event : waiting.events & ~event;
  }
  mergeEqual();
}

void QueueAccesses::wait(const AccessClock& clock, Stages stages) {
  signalled_.include(clock);
  waits_.push_back({{secondScope(stages)}, clock});
  mergeEqual();
}

const AccessClock& QueueAccesses::signal(Position position, Stages stages) {
  signalled_.include(clockOf(position, stages));
  return signalled_;
}

void QueueAccesses::forget(const AccessClock& seen) {
  for (AccessGroup& group : groups_) {
    const Position end = seen.end(index_, group.usage);
    if (group.ranges.last() < end) group.ranges = {};
    group.ranges.forgetBefore(end);
  }
  dropEmptyGroups();
}

void QueueAccesses::compactBefore(Position position) {
  for (AccessGroup& group : groups_) group.ranges.sortBefore(position);
}

}  // namespace copyguard
