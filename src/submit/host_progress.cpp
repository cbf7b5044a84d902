#include "submit/host_progress.h"

namespace copyguard {

// Only the host's waits count as order. Where semaphores order two queues, verify_copies is more doubtful than it need
// be.
void HostProgress::noteOtherQueues(Batch& batch) {
  batch.queue->lastWithCommands = batch.id;
  for (auto& [handle, other] : queues_.all()) {
    if (&other == batch.queue) continue;
    batch.otherQueuesWereBusy |= other.lastWithCommands.serial != 0 && !seen_.covers(other.lastWithCommands);
    for (const auto& running : other.inFlight) running->otherQueuesWereBusy = true;
  }
}

Progress HostProgress::shownBy(const HostSyncPoint& syncPoint) {
  const std::scoped_lock lock(queues_.submissionLock);
  return syncPoint.imported ? Progress::everything() : syncPoint.progress;
}

Progress HostProgress::shownBy(const Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock lock(queues_.submissionLock);
  // A value that we did not expect yet comes from a batch that has overtaken the order we found.
  return semaphore.external || value > semaphore.reached() ? Progress::everything() : semaphore.progressAt(value);
}

Progress HostProgress::shownBy(VkQueue queue) {
  const std::scoped_lock lock(queues_.submissionLock);
  Progress shown = queues_.find(queue).progress;
  shown.include(queues_.find(queue).last);
  return shown;
}

void HostProgress::noteSeen(Progress shown) {
  const std::scoped_lock lock(queues_.submissionLock);
  if (shown.isEverything()) {
    shown = {};
    for (const auto& [handle, queue] : queues_.all()) shown.include(queue.last);
  }
  seen_.include(shown);
  hazards_.noteSeen(shown);
}

}  // namespace copyguard
