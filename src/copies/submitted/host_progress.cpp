#include "copies/submitted/host_progress.h"

namespace copyguard {

// Only the host's waits count as order. Where semaphores order two queues, verify_copies is more doubtful than it need
// be.
void HostProgress::noteOtherQueues(Batch& batch) {
  batch.queue->lastWithCommands = batch.id;
  for (auto& [handle, other] : queues_.all()) {
    if (&other == batch.queue) continue;
    batch.otherQueuesWereBusy |= other.lastWithCommands.serial != 0 && !queues_.seen.covers(other.lastWithCommands);
    for (auto running = other.inFlight.rbegin();
         running != other.inFlight.rend() && (*running)->id.serial > other.knownBusyUpTo; ++running) {
      (*running)->otherQueuesWereBusy = true;
    }
    other.knownBusyUpTo = other.last.serial;
  }
}

Shown HostProgress::shownBy(const HostSyncPoint& syncPoint) {
  const std::scoped_lock lock(queues_.submissionLock);
  return {syncPoint.imported ? Progress::everything() : syncPoint.progress.widened(), syncPoint.progress};
}

Shown HostProgress::shownBy(const Semaphore& semaphore, uint64_t value, uint64_t most) {
  const std::scoped_lock lock(queues_.submissionLock);
  hazards_.noteWaitFor(semaphore, value);
  const Progress& own = semaphore.progressAt(std::min(semaphore.firstSignalFrom(value), most));
  // A value that we did not expect yet comes from outside, or from a batch that has overtaken the order we found.
  return {semaphore.external || value > semaphore.reached() ? Progress::everything() : own.widened(), own};
}

Shown HostProgress::shownBy(VkQueue queue) {
  const std::scoped_lock lock(queues_.submissionLock);
  Progress shown = queues_.find(queue).progress;
  shown.include(queues_.find(queue).last);
  return {shown.widened(), shown};
}

void HostProgress::noteImported(HostSyncPoint& fence) {
  const std::scoped_lock lock(queues_.submissionLock);
  fence.imported = true;
  fence.progress = {};
}

void HostProgress::noteSeen(Progress shown) {
  const std::scoped_lock lock(queues_.submissionLock);
  // A batch that is still waiting cannot have run.
  Progress ready;
  for (const auto& [handle, queue] : queues_.all()) ready.include(queue.progress);
  shown.limitTo(ready);
  queues_.seen.include(shown);
  hazards_.noteSeen(shown);
  unseenCopies_.noteSeen(shown);
}

void HostProgress::noteSeen(HostSyncPoint& syncPoint, uint32_t index) {
  const std::scoped_lock lock(queues_.submissionLock);
  hazards_.noteSeen(syncPoint, index);
}

void HostProgress::noteMaybeSeen() {
  const std::scoped_lock lock(queues_.submissionLock);
  hazards_.noteMaybeSeen();
}

void HostProgress::noteAcquired(const std::shared_ptr<Semaphore>& image, Semaphore* semaphore, HostSyncPoint* fence) {
  const std::scoped_lock lock(queues_.submissionLock);
  if (fence) fence->progress.include(image->progressAt(image->signalsQueued));
  if (!semaphore || semaphore->external) return;
  semaphore->acquiredImage = image;
  semaphore->acquiredAfter = image->signalsQueued;
}

}  // namespace copyguard
