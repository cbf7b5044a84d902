// Follows semaphores on the host, to find an order in which the batches may execute.
#include "timeline/timeline.h"

namespace copyguard {
namespace {

bool isReached(const SemaphorePoint& wait) { return wait.semaphore->reached() >= wait.value; }

// Only a timeline semaphore can be waited for before its signal is submitted, so a binary one never holds a batch back
// here.
bool isUpToOutside(const SemaphorePoint& wait) {
  return wait.semaphore->timeline && wait.semaphore->external && !isReached(wait);
}

bool headWaitsOnOutside(const Queue& queue) {
  const auto waiting = queue.waiting();
  return !waiting.empty() && std::ranges::any_of(waiting.front()->waits, isUpToOutside);
}

}  // namespace

void Timeline::enqueue(const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(stateLock_);
  for (auto& [semaphore, value, stages] : batch->waits) {
    if (semaphore->timeline) continue;
    value = semaphore->acquiredImage ? semaphore->acquiredAfter : semaphore->signalsQueued;
    if (auto image = std::exchange(semaphore->acquiredImage, nullptr)) semaphore = std::move(image);
  }
  for (auto& [semaphore, value, stages] : batch->signals) {
    if (!semaphore->timeline) value = ++semaphore->signalsQueued;
  }
  for (const auto& syncPoint : batch->syncPoints) syncPoint->progress.include(batch->id);
  batch->queue->last = batch->id;
  batch->queue->batches.push_back(batch);
}

bool Timeline::anyWaiting() const {
  return std::ranges::any_of(
      queues(), [](const Queue& queue) { return !queue.batches.empty() && queue.batches.back()->isWaiting(); });
}

// Batches that a signal we did not see has released come before whatever the application does next.
void Timeline::catchUp() {
  if (anyWaiting()) advance();
}

void Timeline::advance() {
  releaseReady();
  waitsOnOutside_ = std::ranges::any_of(queues(), headWaitsOnOutside);
  if (waitsOnOutside_) tell(&Subscriber::onWaitingForOutside);
}

void Timeline::releaseReady() {
  const bool severalOutside = std::ranges::count_if(queues(), headWaitsOnOutside) > 1;
  bool late = false;
  for (bool moved = true; std::exchange(moved, false);) {
    for (const Queue& queue : queues()) {
      for (const auto& batch : queue.waiting()) {
        late |= pollOutsideSignals(*batch);
        if (!std::ranges::all_of(batch->waits, isReached)) break;
        batch->readyOrder = ++readyCount_;
        passOnProgress(*batch);
        hostSignals_.add(*batch);
        tell(&Subscriber::onReady, *batch, Readiness{late, !(late && severalOutside), batch.get() == submitting_});
        for (const auto& signal : batch->hostSignals) {
          if (signal->mayBePolled) tell(&Subscriber::onSeen, Seen{*signal->progress, signal, batch.get()});
        }
        moved = true;
      }
    }
  }
}

bool Timeline::pollOutsideSignals(const Batch& batch) {
  bool released = false;
  for (const SemaphorePoint& wait : batch.waits) {
    // Even one that is not exported, in case an extension that we do not know has the driver signal it.
    if (!wait.semaphore->timeline || isReached(wait)) continue;
    const std::scoped_lock lock(stateLock_);
    // A semaphore is destroyed only after every wait on it has ended.
    const uint64_t value = wait.semaphore->handle ? driver_.counterOf(wait.semaphore->handle) : wait.value;
    if (value > wait.semaphore->reached()) wait.semaphore->signal(value, {}, true);
    wait.semaphore->forgetOld(seen_);
    released |= isReached(wait);
  }
  return released;
}

void Timeline::passOnProgress(const Batch& batch) {
  const std::scoped_lock lock(stateLock_);
  Progress& progress = batch.queue->progress;
  progress.include(batch.id);
  for (const auto& [semaphore, value, stages] : batch.waits) {
    progress.include(semaphore->progressAt(semaphore->valueAfterWait(value)));
    if (!semaphore->mayEndFromOutside(value)) continue;
    // Its signal may follow any of our work, by a way that we do not see.
    for (const Queue& other : queues()) progress.includePerhaps(other.progress);
  }
  for (const auto& [semaphore, value, stages] : batch.signals) {
    semaphore->signal(value, progress);
    semaphore->forgetOld(seen_);
  }
  for (const auto& syncPoint : batch.syncPoints) syncPoint->progress.include(progress);
}

void Timeline::signalFromHost(Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  notePolledMemory();
  catchUp();
  std::unique_lock lock(stateLock_);
  semaphore.signal(value, {});
  semaphore.forgetOld(seen_);
  lock.unlock();
  advance();
  endEvents();
}

void Timeline::markExternal(Semaphore& semaphore) {
  underEventLock([&] {
    semaphore.external = true;
    catchUp();
  });
}

void Timeline::noteImported(Semaphore& semaphore) {
  const std::scoped_lock events(eventLock_);
  const std::scoped_lock lock(stateLock_);
  if (semaphore.timeline) semaphore.restart(driver_.counterOf(semaphore.handle));
}

void Timeline::forget(Semaphore& semaphore) {
  const std::scoped_lock lock(stateLock_);
  semaphore.handle = VK_NULL_HANDLE;
}

}  // namespace copyguard
