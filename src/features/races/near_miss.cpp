#include "features/races/near_miss.h"

#include <bit>

namespace copyguard {
namespace {

constexpr size_t kMostRecentItems = 256;

uint8_t unless(bool has, Lack lack) { return has ? 0 : lack; }

uint8_t sourceLacks(const Scope& source, Usage earlier) {
  return unless(spelledOut(source.stages) & accepted(earlier).stages, LacksSourceStage) |
         unless(source.access & accepted(earlier).access, LacksSourceAccess);
}

uint8_t destinationLacks(const Scope& destination, Usage later) {
  return unless(spelledOut(destination.stages) & accepted(later).stages, LacksDestinationStage) |
         unless(destination.access & accepted(later).access, LacksDestinationAccess);
}

// A barrier for something else altogether is the least likely to have been meant.
int distanceOf(uint8_t lacks) { return std::popcount(lacks) + ((lacks & (LacksRange | LacksEvent)) ? 1 : 0); }

NearMiss missOf(const LoggedCommand& command, const Dependency& dependency, uint8_t lacks) {
  return {command.name, command.copyOfStack(), dependency.source, dependency.destination, lacks};
}

// Takes one access through the barriers and events after it.
class Replay {
 public:
  Replay(Usage earlier, Usage later, const Extent& shared) : earlier_(earlier), later_(later), shared_(shared) {}

  // Returns what the item lacks, or 0 if it is no candidate.
  uint8_t pass(const RecentSynchronization::Item& item) {
    if (std::exchange(position_, item.position) != item.position) before_ = ordering_;
    const Dependency& dependency = *item.dependency;
    if (item.command->kind == LoggedCommand::Kind::SetEvent) {
      ordering_.setEvent(earlier_, item.event.value_or(0), dependency.source.stages);
      eventsSet_ |= item.event.value_or(0);
      return 0;
    }
    if (item.event && !(*item.event & eventsSet_)) return LacksEvent;
    const BarrierScopes scopes(dependency.source, dependency.destination, item.event);
    const bool inRange = item.range.meets(shared_);
    ordering_.pass(earlier_, scopes, before_, inRange);
    const uint8_t ofOrder = unless(before_.isInFirstScope(earlier_, scopes.first), LacksSourceStage);
    if (!isWrite(earlier_)) return ofOrder | unless(scopes.second & accepted(later_).stages, LacksDestinationStage);
    const uint8_t ofSource =
        scopes.first.meet(before_.available) ? 0 : ofOrder | sourceLacks(dependency.source, earlier_);
    return ofSource | destinationLacks(dependency.destination, later_) | unless(inRange, LacksRange);
  }

 private:
  const Usage earlier_;
  const Usage later_;
  const Extent shared_;
  Position position_ = 0;
  Ordering ordering_;
  Ordering before_;
  uint64_t eventsSet_ = 0;
};

}  // namespace

void RecentSynchronization::add(Item item) {
  if (items_.size() == kMostRecentItems) items_.pop_front();
  items_.push_back(std::move(item));
}

void RecentSynchronization::forgetBefore(Position position) {
  while (!items_.empty() && items_.front().position < position) items_.pop_front();
}

std::optional<NearMiss> RecentSynchronization::nearMiss(size_t queue, bool isSameQueue, Position position,
                                                        Usage earlier, Usage later, const Extent& shared) const {
  Replay replay(earlier, later, shared);
  const Item* nearest = nullptr;
  uint8_t nearestLacks = 0;
  for (const Item& item : items_) {
    uint8_t lacks = 0;
    if (!item.command && item.waitedFor.end(queue, earlier) > position) lacks = LacksDestinationStage;
    // No barrier reaches another queue.
    if (item.command && isSameQueue && item.position > position) lacks = replay.pass(item);
    if (lacks == 0 || (nearest && distanceOf(lacks) > distanceOf(nearestLacks))) continue;
    nearest = &item;
    nearestLacks = lacks;
  }
  if (!nearest) return std::nullopt;
  if (!nearest->command) return NearMiss{.destination = {nearest->waitStages}, .lacks = nearestLacks};
  return missOf(*nearest->command, *nearest->dependency, nearestLacks);
}

NearMiss missBeforeTransition(const Access& transition, Usage earlier) {
  const Dependency& dependency = *transition.transition;
  const uint8_t lacks = sourceLacks(dependency.source, earlier);
  return missOf(*transition.command, dependency, lacks == 0 ? uint8_t{LacksEvent} : lacks);
}

NearMiss missAfterTransition(const Access& transition, Usage later) {
  const Dependency& dependency = *transition.transition;
  return missOf(*transition.command, dependency, destinationLacks(dependency.destination, later));
}

}  // namespace copyguard
