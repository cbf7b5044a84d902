#include "races/hazard_search.h"

#include "races/host_signals.h"
#include "races/shader_writes.h"

namespace copyguard {
namespace {

// A program that waits on the host has fewer batches than this in flight, and so never pays for compacting.
constexpr uint64_t kMostUncompactedBatches = 128;

std::shared_ptr<AccessList> listOfOne(Usage usage, const std::shared_ptr<BatchContents>& batch, const Access& access) {
  return std::make_shared<AccessList>(AccessList{
      usage, false, Certainty::Certain, {}, batch, access.position, access.position, access.bounds, {access}});
}

}  // namespace

SearchResult HazardSearch::search(PastBatch& batch) {
  batch_ = batch.contents;
  lastUnknownCall_ = 0;
  while (queues_.size() <= batch_->id.queue) queues_.emplace_back(queues_.size());
  QueueState& queue = ownQueue();
  queue.end = batch.start();
  for (const SemaphoreUse& wait : batch.waits) waitFor(wait, batch.start());
  auto hostSignal = batch.hostSignals.begin();
  for (const Step& step : std::exchange(batch.steps, {})) {
    searchAccesses(step);
    queue.end = step.position;
    if (step.command && step.command->kind == LoggedCommand::Kind::SetEvent) {
      setEvent(step);
    } else if (!step.dependencies.empty()) {
      passBarrier(step);
    } else if (hostSignal != batch.hostSignals.end()) {
      HostSignal& signal = **hostSignal++;
      signal.clock = queue.accesses.clockOf(step.position, signal.stages);
    }
  }
  for (const auto& [clocks, value, stages] : batch.signals) {
    clocks->signal(value, queue.accesses.signal(queue.end, stages));
  }
  const uint64_t serial = batch_->id.serial;
  queue.accesses.compactBefore(startOfBatch(serial - std::min(serial, kMostUncompactedBatches)));
  batch_.reset();
  return std::exchange(result_, {});
}

void HazardSearch::noteSeen(const Progress& progress) {
  if (seenBatches_.covers(progress)) return;
  seenBatches_.include(progress);
  AccessClock clock;
  for (size_t index = 0; index < progress.queueCount(); ++index) {
    const Position end = startOfBatch(seenBatches_.lastOn(index) + 1);
    clock.include(index, end);
    if (index >= queues_.size()) continue;
    queues_[index].events.forgetBefore(end);
    queues_[index].recent.forgetBefore(end);
  }
  noteSeen(clock);
}

void HazardSearch::noteSeen(const AccessClock& clock) {
  seen_.include(clock);
  for (QueueState& queue : queues_) queue.accesses.forget(seen_);
}

bool HazardSearch::hasIndirectAccesses() {
  return std::ranges::any_of(queues_, [](QueueState& queue) {
    return std::ranges::any_of(queue.accesses.groups(), &AccessGroup::isIndirect);
  });
}

AccessClock HazardSearch::everythingSoFar() const {
  AccessClock clock;
  for (size_t index = 0; index < queues_.size(); ++index) clock.include(index, queues_[index].end);
  return clock;
}

void HazardSearch::waitFor(const SemaphoreUse& wait, Position position) {
  if (!wait.clocks) return ownQueue().accesses.wait(everythingSoFar(), wait.stages);
  const AccessClock& clock = wait.clocks->at(wait.value);
  ownQueue().accesses.wait(clock, wait.stages);
  // A presentation waits for a semaphore too, but was not meant to hold commands back.
  if (wait.stages != 0) ownQueue().recent.add({.position = position, .waitStages = wait.stages, .waitedFor = clock});
}

void HazardSearch::searchAccesses(const Step& step) {
  for (const auto& list : step.accesses) {
    setBoundsAfterRun(*list);
    if (!list->exposure.toEarlier) continue;
    compareWithEarlier(list, {accepted(list->usage).stages},
                       [&](const AccessGroup& group) { return group.ordering.isBefore(group.usage, list->usage); });
  }
  finder_.compareWithin(step.accesses);
  describeConflicts();
  for (const auto& list : step.accesses) {
    if (list->exposure.toLater) ownQueue().accesses.add(list);
  }
  for (const auto& list : step.accesses) {
    if (readsRecords(list->usage)) compareSnapshots(list);
  }
}

void HazardSearch::compareWithEarlier(const std::shared_ptr<const AccessList>& list, const Followers& followers,
                                      const std::function<bool(const AccessGroup&)>& isBefore) {
  for (size_t queue = 0; queue < queues_.size(); ++queue) {
    for (AccessGroup& group : queues_[queue].accesses.groups()) {
      if (!mayRace(group.usage, group.isIndirect, list->usage, list->isIndirect)) continue;
      if (queue == batch_->id.queue && isBefore(group)) continue;
      const Position from =
          std::max(seen_.end(queue, group.usage), ownQueue().accesses.waitedUpTo(queue, group.usage, followers));
      if (group.ranges.last() >= from) finder_.compare(list, group.ranges, from);
    }
  }
}

// A change of the records is a shader's only if no transfer or observed store can have made it. That would be judged
// for itself.
void HazardSearch::compareSnapshots(const std::shared_ptr<const AccessList>& records) {
  for (uint32_t index = 0; index < records->all().size(); ++index) {
    const Access& access = records->all()[index];
    PastCall& call = *access.call;
    const std::optional<uint32_t> changed = firstChangedRecord(call);
    const std::unique_ptr<Snapshot> snapshot = std::move(call.snapshot);
    if (call.recorded->call.count != 0 && !call.isKnown()) lastUnknownCall_ = access.position;
    if (!changed || lastUnknownCall_ > snapshot->position) continue;
    bool isTransferred = false;
    for (AccessGroup& group : ownQueue().accesses.groups()) {
      if (!isWrite(group.usage) || group.certainty != Certainty::Certain || group.ranges.last() < snapshot->position) {
        continue;
      }
      group.ranges.find(access.bounds, snapshot->position,
                        [&](const RangeMap::Entry&) { return isTransferred = true; });
    }
    if (isTransferred) continue;
    const Access write{.position = snapshot->dispatchPosition, .command = snapshot->dispatch};
    Conflict conflict{{listOfOne(Usage::ComputeWrite, batch_, write)}, {records, index, *changed}, access.bounds};
    std::optional<NearMiss> nearMiss = nearMissOf(conflict);
    conflict.shared = {};
    result_.hazards.push_back(describeConflict(conflict, std::move(nearMiss)));
  }
}

void HazardSearch::setEvent(const Step& step) {
  const Dependency& dependency = *step.dependencies.front().logged;
  const uint64_t event = ownQueue().events.set(dependency.event, step.position);
  ownQueue().accesses.setEvent(event, dependency.source.stages);
  ownQueue().recent.add({step.position, {batch_, step.command}, &dependency, {}, event});
}

std::optional<uint64_t> HazardSearch::eventsOf(const Dependency& dependency, const Step& step) {
  if (!dependency.event) return std::nullopt;
  std::optional<uint64_t> events = ownQueue().events.wait(dependency.event);
  for (const auto& [other, range] :
       std::span(step.dependencies).first(dependency.followsAllEvents ? step.dependencies.size() : 0)) {
    if (other->event == dependency.event || !events) continue;
    const std::optional<uint64_t> more = ownQueue().events.wait(other->event);
    events = more ? std::optional(*events | *more) : std::nullopt;
  }
  if (!events) {
    result_.doubt = "over 64 events were set between a vkCmdSetEvent and its wait, which then counts as a barrier";
  }
  return events;
}

void HazardSearch::passBarrier(const Step& step) {
  QueueState& queue = ownQueue();
  std::vector<RangedScopes> barriers;
  std::vector<std::pair<std::shared_ptr<AccessList>, Ordering>> transitions;
  std::vector<RecentSynchronization::Item> items;
  for (const auto& [dependency, range] : step.dependencies) {
    if (dependency->source == Scope{} && dependency->destination == Scope{} && range.isEmpty()) continue;
    const std::optional<uint64_t> event = eventsOf(*dependency, step);
    const BarrierScopes scopes(dependency->source, dependency->destination, event);
    barriers.push_back({scopes, range});
    items.push_back({step.position, {batch_, step.command}, dependency, range, event});
    if (!dependency->transition) continue;
    const auto list =
        listOfOne(Usage::Transition, batch_,
                  {.bounds = range, .position = step.position, .command = step.command, .transition = dependency});
    list->exposure = dependency->transition->exposure;
    transitions.emplace_back(list, Ordering::ofTransition(scopes));
    if (!list->exposure.toEarlier || isSetByHost(*dependency)) continue;
    compareWithEarlier(list, transitionScope(scopes), [&](const AccessGroup& group) {
      return group.ordering.isBeforeTransition(group.usage, scopes);
    });
  }
  describeConflicts();

  // A transition is now the last write of its range, so a later command can race only with that.
  for (const auto& [list, ordering] : transitions) {
    for (QueueState& each : queues_) each.accesses.erase(list->bounds);
  }
  queue.accesses.passBarrier(barriers);
  for (const auto& [dependency, range] : step.dependencies) {
    // The host may have waited for anything before it set the event.
    if (isSetByHost(*dependency)) queue.accesses.wait(everythingSoFar(), dependency->destination.stages);
  }
  for (const auto& [list, ordering] : transitions) {
    if (list->exposure.toLater) queue.accesses.add(list, ordering);
  }
  for (RecentSynchronization::Item& item : items) queue.recent.add(std::move(item));
}

void HazardSearch::describeConflicts() {
  for (const Conflict& conflict : finder_.take()) {
    result_.hazards.push_back(describeConflict(conflict, nearMissOf(conflict)));
  }
}

std::optional<NearMiss> HazardSearch::nearMissOf(const Conflict& conflict) {
  const auto& [earlier, later, shared] = conflict;
  const size_t queue = earlier.list->batch->id.queue;
  const bool isSameQueue = queue == batch_->id.queue;
  if (isSameQueue && earlier.access().transition) return missAfterTransition(earlier.access(), later.list->usage);
  if (isSameQueue && later.access().transition) return missBeforeTransition(later.access(), earlier.list->usage);
  return ownQueue().recent.nearMiss(queue, isSameQueue, earlier.access().position, earlier.list->usage,
                                    later.list->usage, shared);
}

}  // namespace copyguard
