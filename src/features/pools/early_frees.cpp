// Finds what was freed between a copy's submission and the moment when the application saw it finish.
#include "features/pools/pool_watch.h"

namespace copyguard {
namespace {

// Of finished batches on one queue, each of which holds memory for its results.
constexpr size_t kMostUnseen = 256;

// The finished batches of a queue, from the oldest that is still watched.
struct Unseen {
  std::deque<std::weak_ptr<Batch>> batches;
};

// The batches of a queue that the host could have seen finish by polling memory. Each barrier to HOST tells of them all
// again, however many are in flight.
struct WhollyVisible {
  uint64_t before = 0;  // a serial
};

size_t executionsBefore(const Batch& batch, CommandId id) {
  const std::vector<Execution>& executions = callsOf(batch).executions;
  return executions.size() - commandsFrom(executions, id).size();
}

}  // namespace

PoolWatch::Watched* PoolWatch::watchedOf(const Batch& batch) {
  auto* watched = batch.slots.find<Watched>();
  return watched && watched->isKept ? watched : nullptr;
}

void PoolWatch::prepareForFree() {
  if (watchedCount_ == 0 && !hasDropped_) return;
  tracker_.timeline.underEventLock([&] {
    tracker_.timeline.notePolledMemory();
    if (!dropped_) return;
    constexpr const char* kWhy =
        "an allocation that is freed too early may go unnoticed: too many batches have finished with no wait for them";
    tracker_.outbox.post({{}, Due::Now}, once(tracker_.outbox.told, lose(Check::Pools, kWhy)), {});
  });
}

void PoolWatch::markSeen(Watched& watched, size_t executions) const {
  if (executions > watched.seenAt.size()) watched.seenAt.resize(executions, pools.lastFreeAt());
}

void PoolWatch::onSeen(const Seen& seen) {
  if (!seen.possibleFrom && dropped_ && seen.batches.covers(*dropped_)) {
    dropped_.reset();
    hasDropped_ = false;
  }
  if (watchedCount_ == 0) return;
  if (seen.isOverstated) {
    constexpr const char* kWhy =
        "an allocation that is freed too early may go unnoticed: a timeline semaphore has thousands of signals that "
        "the host has not waited for";
    tracker_.outbox.post({{}, Due::Now}, once(tracker_.outbox.told, lose(Check::Pools, kWhy)), {});
  }
  for (const Queue& queue : tracker_.timeline.queues()) {
    uint64_t& visibleBefore = queue.slots.get<WhollyVisible>().before;
    const auto isDone = [&](const auto& batch) { return seen.possibleFrom && batch->id.serial < visibleBefore; };
    for (const auto& batch :
         std::ranges::subrange(std::ranges::partition_point(queue.batches, isDone), queue.batches.end())) {
      if (!seen.batches.covers(batch->id)) break;
      if (seen.possibleFrom) visibleBefore = batch->id.serial;
      Watched* watched = watchedOf(*batch);
      if (!watched) continue;
      // After a wait, an execution that has not finished cannot have been seen to, whatever the batches are.
      CommandId end = batch->reachedUpTo();
      if (seen.signal) end = seen.signal->batch == batch->id ? seen.signal->id : kEndOfBatch;
      const size_t executions = executionsBefore(*batch, end);
      if (!seen.possibleFrom) {
        markSeen(*watched, executions);
        checkSeenFrees(*batch);
      } else if (executions > watched->visibleAt.size()) {
        const auto* submitted = seen.possibleFrom->slots.find<SubmittedAt>();
        watched->visibleAt.resize(executions, submitted ? submitted->time : 0);
      }
    }
  }
}

void PoolWatch::checkSeenFrees(Batch& batch) {
  Watched* watched = watchedOf(batch);
  if (!watched || watched->checked == watched->seenAt.size()) return;
  checkFrees(batch, *watched, std::min(watched->seenAt.size(), executionsBefore(batch, batch.reachedUpTo())));
}

void PoolWatch::checkFrees(Batch& batch, Watched& watched, size_t executions) {
  const std::vector<Execution>& all = callsOf(batch).executions;
  for (; watched.checked < executions; ++watched.checked) {
    const size_t index = watched.checked;
    const PoolTime submitted = watched.pools->submittedAt;
    const PoolTime seen = watched.seenAt[index];
    if (seen <= submitted) continue;
    std::optional<CheckedCall> call = CheckedCall::of(batch, all[index], all[index].id < batch.reachedUpTo());
    if (!call) continue;
    const PoolTime visible =
        std::clamp(index < watched.visibleAt.size() ? watched.visibleAt[index] : seen, submitted, seen);
    for (const EarlyFrees& frees : {EarlyFrees{submitted, visible}, {visible, seen, true}}) {
      if (frees.after < frees.until) addFindings(*call, &frees);
    }
    for (Finding& finding : call->findings) {
      if (!tracker_.hasUnknownCommands || finding.rule != Rule::FreedInUse) continue;
      loseCertainty(finding, Check::Pools,
                    "a command that this build of Copyguard does not know has shown the copy to have finished");
    }
    tracker_.copies.post(*call);
  }
  if (watched.checked == all.size()) release(batch, watched);
}

void PoolWatch::release(Batch& batch, Watched& watched) {
  watched.isKept = false;
  --batch.keepers;
  --watchedCount_;
}

void PoolWatch::onFinished(Batch& batch) {
  if (!watchedOf(batch)) return;
  auto& unseen = batch.queue->slots.get<Unseen>().batches;
  unseen.push_back(batch.weak_from_this());
  // The batches of a queue are seen in order.
  const auto isWatched = [](const std::shared_ptr<Batch>& each) { return each && watchedOf(*each); };
  while (!isWatched(unseen.front().lock())) unseen.pop_front();
  if (unseen.size() <= kMostUnseen) return;
  Batch& oldest = *unseen.front().lock();
  (dropped_ ? *dropped_ : dropped_.emplace()).include(oldest.id);
  hasDropped_ = true;
  checkAllFrees(oldest);
}

void PoolWatch::onAbandon(Batch& batch, Ending ending) {
  if (ending != Ending::Refused) return checkAllFrees(batch);
  if (Watched* watched = watchedOf(batch)) release(batch, *watched);
}

// No later free counts.
void PoolWatch::checkAllFrees(Batch& batch) {
  Watched* watched = watchedOf(batch);
  if (!watched) return;
  markSeen(*watched, callsOf(batch).executions.size());
  checkFrees(batch, *watched, watched->seenAt.size());
}

}  // namespace copyguard
