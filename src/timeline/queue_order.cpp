#include "timeline/queue_order.h"

#include <algorithm>
#include <utility>

namespace copyguard {
namespace {

bool isReached(const SemaphorePoint& wait) { return wait.semaphore->reached() >= wait.value; }

// Only a timeline semaphore can be waited for before its signal is submitted, so a binary one never holds a batch back
// here.
bool isUpToOutside(const SemaphorePoint& wait) {
  return wait.semaphore->timeline && wait.semaphore->external && !isReached(wait);
}

bool headWaitsOnOutside(const std::pair<const VkQueue, Queue>& entry) {
  const auto& waiting = entry.second.waiting;
  return !waiting.empty() && std::ranges::any_of(waiting.front()->waits, isUpToOutside);
}

}  // namespace

void QueueOrder::enqueue(const std::shared_ptr<Batch>& batch) {
  for (auto& [semaphore, value, stages] : batch->waits) {
    if (semaphore->timeline) continue;
    value = semaphore->acquiredImage ? semaphore->acquiredAfter : semaphore->signalsQueued;
    if (auto image = std::exchange(semaphore->acquiredImage, nullptr)) semaphore = std::move(image);
  }
  for (auto& [semaphore, value, stages] : batch->signals) {
    if (!semaphore->timeline) value = ++semaphore->signalsQueued;
  }
  for (const auto& syncPoint : batch->syncPoints) syncPoint->progress.include(batch->id);
  batch->queue->waiting.push_back(batch);
}

void QueueOrder::passOnProgress(const Batch& batch) {
  Progress& progress = batch.queue->progress;
  progress.include(batch.id);
  for (const auto& [semaphore, value, stages] : batch.waits) {
    progress.include(semaphore->progressAt(semaphore->valueAfterWait(value)));
    if (!semaphore->mayEndFromOutside(value)) continue;
    // Its signal may follow any of our work, by a way that we do not see.
    for (const auto& [handle, other] : queues_) progress.includePerhaps(other.progress);
  }
  for (const auto& [semaphore, value, stages] : batch.signals) {
    semaphore->signal(value, progress);
    semaphore->forgetOld(seen_);
  }
  for (const auto& syncPoint : batch.syncPoints) syncPoint->progress.include(progress);
}

void QueueOrder::advance(const std::function<void(const std::shared_ptr<Batch>&, Readiness)>& onReady) {
  const bool severalOutside = std::ranges::count_if(queues_, headWaitsOnOutside) > 1;
  bool late = false;
  for (bool moved = true; moved;) {
    moved = false;
    for (auto& [handle, queue] : queues_) {
      while (!queue.waiting.empty()) {
        const std::shared_ptr<Batch> batch = queue.waiting.front();
        late |= pollOutsideSignals(*batch);
        if (!std::ranges::all_of(batch->waits, isReached)) break;
        queue.waiting.pop_front();
        batch->waiting = false;
        passOnProgress(*batch);
        onReady(batch, {.late = late, .orderKnown = !(late && severalOutside)});
        moved = true;
      }
    }
  }
}

bool QueueOrder::pollOutsideSignals(const Batch& batch) const {
  bool released = false;
  for (const SemaphorePoint& wait : batch.waits) {
    // Even one that is not exported, in case an extension that we do not know has the driver signal it.
    if (!wait.semaphore->timeline || isReached(wait)) continue;
    // A semaphore is destroyed only after every wait on it has ended.
    const uint64_t value = wait.semaphore->handle ? driver_.counterOf(wait.semaphore->handle) : wait.value;
    if (value > wait.semaphore->reached()) wait.semaphore->signal(value, {}, true);
    wait.semaphore->forgetOld(seen_);
    released |= isReached(wait);
  }
  return released;
}

bool QueueOrder::waitsOnOutside() const { return std::ranges::any_of(queues_, headWaitsOnOutside); }

}  // namespace copyguard
