// What the application has seen finish, through its waits and polls.
#include "timeline/timeline.h"

namespace copyguard {

Progress Timeline::noteWait(const std::function<Shown()>& shownByCall) {
  std::unique_lock events(eventLock_, std::try_to_lock);
  if (!events) {
    const Shown shown = shownByCall();
    std::unique_lock lock(stateLock_);
    const auto hasFindingsToCome = [&](const Queue& queue) {
      return !queue.batches.empty() && shown.possibly.covers(queue.batches.front()->id);
    };
    if (shown.indices.empty() && !shown.isOverstated && std::ranges::none_of(queues(), hasFindingsToCome)) {
      // Batches that another thread submits before this is told are not meant.
      Progress batches = shown.certainly;
      batches.limitTo(readyProgress());
      untoldSeen_.include(batches);
      hasUntoldSeen_ = true;
      return shown.possibly;
    }
    lock.unlock();
    events.lock();
  }
  beginEvents();
  catchUp();
  // The device sets a batch's checkpoints before any of its signals, so this finds all that the call can have shown.
  collect();
  const Shown shown = shownByCall();
  for (const uint32_t index : shown.indices) {
    if (auto signal = HostSignals::takeSeen(*shown.syncPoint, index)) {
      tell(&Subscriber::onSeen, Seen{*signal->progress, signal});
    }
  }
  noteSeen(shown.certainly, shown.isOverstated);
  endEvents();
  return shown.possibly;
}

Progress Timeline::readyProgress() const {
  Progress ready;
  for (const Queue& queue : queues()) ready.include(queue.progress);
  return ready;
}

void Timeline::noteSeen(Progress batches, bool isOverstated) {
  // A batch that is still waiting cannot have run.
  batches.limitTo(readyProgress());
  seen_.include(batches);
  tell(&Subscriber::onSeen, Seen{.batches = batches, .isOverstated = isOverstated});
}

void Timeline::notePolledMemory() {
  for (const auto& signal : hostSignals_.takePolled()) tell(&Subscriber::onSeen, Seen{*signal->progress, signal});
}

Shown Timeline::shownBy(const HostSyncPoint& syncPoint) {
  const std::scoped_lock lock(stateLock_);
  return {syncPoint.imported ? Progress::everything() : syncPoint.progress.widened(), syncPoint.progress};
}

Shown Timeline::shownBy(const Semaphore& semaphore, uint64_t value, uint64_t most) {
  const std::scoped_lock lock(stateLock_);
  const Progress& own = semaphore.progressAt(std::min(semaphore.firstSignalFrom(value), most));
  // A value that we did not expect yet comes from outside, or from a batch that has overtaken the order we found.
  return {semaphore.external || value > semaphore.reached() ? Progress::everything() : own.widened(), own,
          semaphore.hasForgotten(value)};
}

Shown Timeline::shownBy(VkQueue queue) {
  const std::scoped_lock lock(stateLock_);
  const auto known = queues_.find(queue);
  if (known == queues_.end()) return {};
  Progress shown = known->second.progress;
  shown.include(known->second.last);
  return {shown.widened(), shown};
}

void Timeline::noteImported(HostSyncPoint& fence) {
  const std::scoped_lock lock(stateLock_);
  fence.imported = true;
  fence.progress = {};
}

void Timeline::noteAcquired(const std::shared_ptr<Semaphore>& image, Semaphore* semaphore, HostSyncPoint* fence) {
  const std::scoped_lock lock(stateLock_);
  if (fence) fence->progress.include(image->progressAt(image->signalsQueued));
  if (!semaphore || semaphore->external) return;
  semaphore->acquiredImage = image;
  semaphore->acquiredAfter = image->signalsQueued;
}

}  // namespace copyguard
