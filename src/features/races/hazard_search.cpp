#include "features/races/hazard_search.h"

#include "features/races/shader_writes.h"

namespace copyguard {
namespace {

// A program that waits on the host has fewer batches than this in flight, and so never pays for compacting.
constexpr uint64_t kMostUncompactedBatches = 128;

constexpr const char* kOutsideSignal =
    "whoever signals a semaphore from outside, in another process or API, has waited for the earlier one";
constexpr const char* kHostEvent = "the host has waited for the earlier one before it set an event between them";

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
  if (batch.followsHost) polled_ = visible_;
  for (const SemaphoreUse& wait : batch.waits) waitFor(wait, batch.start());
  for (const Step& step : std::exchange(batch.steps, {})) {
    searchAccesses(step);
    queue.end = step.position;
    if (step.command && step.command->kind == LoggedCommand::Kind::SetEvent) {
      setEvent(step);
    } else if (!step.dependencies.empty()) {
      passBarrier(step);
    } else if (step.signal) {
      const auto& clock =
          step.signal->slots.emplace<AccessClock>(queue.accesses.clockOf(step.position, step.signal->stages));
      if (step.signal->mayBePolled) visible_.include(clock);
    }
  }
  for (const SemaphoreUse& signal : batch.signals) {
    signal.clocks->signal(signal.value, queue.accesses.signal(queue.end, signal.stages));
    signal.clocks->forgetBefore(signal.oldestValue);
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

AccessClock HazardSearch::assumeEverything(const char* why) const {
  AccessClock clock;
  for (size_t index = 0; index < queues_.size(); ++index) clock.assume(index, {queues_[index].end, why});
  return clock;
}

void HazardSearch::waitFor(const SemaphoreUse& wait, Position position) {
  if (wait.mayEndFromOutside) ownQueue().accesses.wait(assumeEverything(kOutsideSignal), wait.stages);
  if (!wait.clocks) return;
  const AccessClock& clock = wait.clocks->at(wait.value);
  ownQueue().accesses.wait(clock, wait.stages);
  // A presentation waits for a semaphore too, but was not meant to hold commands back.
  if (wait.stages != 0) ownQueue().recent.add({.position = position, .waitStages = wait.stages, .waitedFor = clock});
}

void HazardSearch::searchAccesses(const Step& step) {
  for (const auto& list : step.accesses) {
    setBoundsAfterRun(*list);
    if (!list->racesWith.earlier) continue;
    compareWithEarlier(list, {accepted(list->usage).stages},
                       [&](const AccessGroup& group) { return group.ordering.isBefore(group.usage, list->usage); });
  }
  finder_.compareWithin(step.accesses);
  describeConflicts();
  for (const auto& list : step.accesses) {
    if (list->racesWith.later) ownQueue().accesses.add(list);
  }
  for (const auto& list : step.accesses) {
    if (readsRecords(list->usage)) compareWithAllSaved(list);
  }
}

void HazardSearch::compareWithEarlier(const std::shared_ptr<const AccessList>& list, const LaterCommands& waiting,
                                      const std::function<bool(const AccessGroup&)>& isBefore,
                                      const AccessClock& alsoAssumed) {
  for (size_t queue = 0; queue < queues_.size(); ++queue) {
    for (AccessGroup& group : queues_[queue].accesses.groups()) {
      if (!mayRace(group.usage, group.isIndirect, list->usage, list->isIndirect)) continue;
      if (queue == batch_->id.queue && isBefore(group)) continue;
      const Position from =
          std::max(seen_.end(queue, group.usage), ownQueue().accesses.waitedUpTo(queue, group.usage, waiting));
      if (group.ranges.last() < from) continue;
      Doubts doubts{ownQueue().accesses.assumedOrder(queue, waiting), polled_.end(queue, group.usage)};
      doubts.assumed.include(seen_.assumed(queue));
      doubts.assumed.include(alsoAssumed.assumed(queue));
      finder_.compare(list, group.ranges, from, doubts);
    }
  }
}

void HazardSearch::compareWithAllSaved(const std::shared_ptr<const AccessList>& records) {
  for (uint32_t index = 0; index < records->all().size(); ++index) {
    const Access& access = records->all()[index];
    PastCall& call = *access.call;
    const std::vector<SavedRecords> saves = std::move(call.saves);
    if (call.recorded->call.count != 0 && !call.isKnown()) {
      lastUnknownCall_ = access.position;
      continue;
    }
    const char* doubt = call.whyNotSaved;
    const auto showsRace = [&](const SavedRecords& each) { return compareWithSaved({records, index}, each, doubt); };
    if (std::ranges::none_of(saves, showsRace) && doubt && call.lastOwnDispatch.command) {
      result_.unproven.emplace_back(raceWith(call.lastOwnDispatch, {records, index}, access.bounds), doubt);
    }
  }
}

// A change of a record is a dispatch's only if no other command can have made it. That would be judged for itself.
bool HazardSearch::compareWithSaved(const AccessRef& records, const SavedRecords& saved, const char*& doubt) {
  PastCall& call = *records.access().call;
  // The user has heard of a call that was not checked.
  if (lastUnknownCall_ > saved.position || !call.tree) return false;
  const CopyCall& copy = call.recorded->call;
  LoggedWrites others;
  for (auto byte = changedByteFrom(0, call, saved); byte; byte = changedByteFrom(*byte + 1, call, saved)) {
    const auto record = static_cast<uint32_t>(*byte / copy.recordSize());
    Extent changed;
    call.tree->forEachBacking(copy.records.address + record * copy.records.stride + *byte % copy.recordSize(), 1,
                              [&](const gpu::Footprint& part, uint64_t) { changed = {part.low, part.high}; });
    if (others.extent.meets(changed)) continue;
    if (std::ranges::none_of(call.exposedRecords, std::bind_front(&Extent::meets, changed))) continue;
    others = writesTo(changed, saved.position);
    if (saved.provesRace && others.extent.isEmpty()) {
      result_.hazards.push_back(raceWith(saved.dispatch, {records.list, records.index, record}, changed));
      return true;
    }
    const bool isSettled =
        others.lastCertain > call.lastOwnDispatch.position || (others.lastCertain != 0 && saved.leavesTransfers);
    if (!isSettled) doubt = "they have changed, but another command may have done that";
    if (doubt && !saved.provesRace) break;
  }
  return false;
}

HazardSearch::LoggedWrites HazardSearch::writesTo(const Extent& byte, Position from) {
  LoggedWrites writes;
  for (AccessGroup& group : ownQueue().accesses.groups()) {
    const bool isCertain = group.certainty == Certainty::Certain;
    if (!isWrite(group.usage) || group.ranges.last() < from || (isOfShader(group.usage) && !isCertain)) continue;
    group.ranges.find(byte, from, [&](const RangeMap::Entry& entry) {
      if (isCertain) writes.lastCertain = std::max(writes.lastCertain, entry.position);
      writes.extent = writes.extent.isEmpty() ? entry.extent : writes.extent.within(entry.extent);
      return true;
    });
  }
  return writes;
}

FoundHazard HazardSearch::raceWith(const PlacedCommand& dispatch, const AccessRef& record, const Extent& bytes) {
  const Access write{.position = dispatch.position, .command = dispatch.command};
  Conflict conflict{{listOfOne(Usage::ComputeWrite, batch_, write)}, record, bytes};
  std::optional<NearMiss> nearMiss = nearMissOf(conflict);
  conflict.shared = {};
  return describeConflict(conflict, std::move(nearMiss));
}

void HazardSearch::setEvent(const Step& step) {
  const Dependency& dependency = *step.dependencies.front().logged;
  const uint64_t event = ownQueue().events.set(dependency.event, step.position);
  ownQueue().accesses.setEvent(event, dependency.source.stages);
  ownQueue().recent.add({step.position, {batch_, step.command}, &dependency, {}, event});
}

void HazardSearch::passBarrier(const Step& step) {
  QueueState& queue = ownQueue();
  std::vector<RangedScopes> barriers;
  std::vector<std::pair<std::shared_ptr<AccessList>, Ordering>> transitions;
  std::vector<RecentSynchronization::Item> items;
  for (const RangedDependency& ranged : step.dependencies) {
    const auto& [dependency, range, parts] = ranged;
    if (dependency->whyAssumed) {
      queue.accesses.wait(assumeEverything(dependency->whyAssumed), kEverything.stages);
      continue;
    }
    if (dependency->source == Scope{} && dependency->destination == Scope{} && range.isEmpty()) continue;
    const std::optional<uint64_t> event = queue.events.waitFor(*dependency, step);
    if (dependency->event && !event) {
      result_.doubt = "over 64 events were set between a vkCmdSetEvent and its wait, which then counts as a barrier";
    }
    const BarrierScopes scopes(dependency->source, dependency->destination, event);
    for (const Extent& part : ranged.ranges()) barriers.push_back({scopes, part});
    // A marker's own wait is no barrier that the program could mend.
    if (dependency->destination.stages == kMarkerStage) continue;
    items.push_back({step.position, {batch_, step.command}, dependency, range, event});
    if (!dependency->transition) continue;
    const auto list =
        listOfOne(Usage::Transition, batch_,
                  {.bounds = range, .position = step.position, .command = step.command, .transition = dependency});
    list->racesWith = dependency->transition->racesWith;
    transitions.emplace_back(list, Ordering::ofTransition(scopes));
    if (!list->racesWith.earlier) continue;
    compareWithEarlier(
        list, transitionScope(scopes),
        [&](const AccessGroup& group) { return group.ordering.isBeforeTransition(group.usage, scopes); },
        isSetByHost(*dependency) ? assumeEverything(kHostEvent) : AccessClock());
  }
  describeConflicts();

  // A transition is now the last write of its range, so a later command can race only with that.
  for (const auto& [list, ordering] : transitions) {
    for (QueueState& each : queues_) each.accesses.erase(list->bounds);
  }
  queue.accesses.passBarrier(barriers);
  for (const auto& [dependency, range, parts] : step.dependencies) {
    if (isSetByHost(*dependency)) queue.accesses.wait(assumeEverything(kHostEvent), dependency->destination.stages);
  }
  for (const auto& [list, ordering] : transitions) {
    if (list->racesWith.later) queue.accesses.add(list, ordering);
  }
  for (RecentSynchronization::Item& item : items) queue.recent.add(std::move(item));
}

void HazardSearch::describeConflicts() {
  for (const Conflict& conflict : finder_.take()) {
    result_.hazards.push_back(describeConflict(conflict, nearMissOf(conflict)));
  }
}

std::optional<NearMiss> HazardSearch::nearMissOf(const Conflict& conflict) {
  const auto [earlier, later, shared] = std::tie(conflict.earlier, conflict.later, conflict.shared);
  const size_t queue = earlier.list->batch->id.queue;
  const bool isSameQueue = queue == batch_->id.queue;
  if (isSameQueue && earlier.access().transition) return missAfterTransition(earlier.access(), later.list->usage);
  if (isSameQueue && later.access().transition) return missBeforeTransition(later.access(), earlier.list->usage);
  return ownQueue().recent.nearMiss(queue, isSameQueue, earlier.access().position, earlier.list->usage,
                                    later.list->usage, shared);
}

}  // namespace copyguard
