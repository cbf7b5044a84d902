#include "submit/queue_order.h"

#include <algorithm>

namespace copyguard {
namespace {

bool isReached(const SemaphorePoint& wait) { return wait.semaphore->reached >= wait.value; }

// A binary semaphore's signal is submitted before the wait, wherever it comes from.
bool isUpToOutside(const SemaphorePoint& wait) {
  return wait.semaphore->timeline && wait.semaphore->external && !isReached(wait);
}

bool headWaitsOnOutside(const std::pair<const VkQueue, Queue>& entry) {
  const auto& waiting = entry.second.waiting;
  return !waiting.empty() && std::ranges::any_of(waiting.front()->waits, isUpToOutside);
}

}  // namespace

void QueueOrder::enqueue(const std::shared_ptr<Batch>& batch) {
  for (auto& [semaphore, value] : batch->waits) {
    if (!semaphore->timeline) value = semaphore->signalsQueued;
  }
  for (auto& [semaphore, value] : batch->signals) {
    if (!semaphore->timeline) value = ++semaphore->signalsQueued;
  }
  batch->queue->waiting.push_back(batch);
}

void QueueOrder::advance(const std::function<void(Batch&, Turn)>& takeTurn) {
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
        for (const auto& [semaphore, value] : batch->signals) semaphore->reached = std::max(semaphore->reached, value);
        takeTurn(*batch, {.late = late, .orderKnown = !(late && severalOutside)});
        moved = true;
      }
    }
  }
}

bool QueueOrder::pollOutsideSignals(const Batch& batch) const {
  const auto counterValue = driver_.traits.apiVersion >= VK_API_VERSION_1_2 ? driver_.vk.GetSemaphoreCounterValue
                                                                            : driver_.vk.GetSemaphoreCounterValueKHR;
  bool released = false;
  for (const SemaphorePoint& wait : batch.waits) {
    // Even one that is not exported, which the driver itself may signal (VK_NV_low_latency2).
    if (!wait.semaphore->timeline || isReached(wait)) continue;
    // A semaphore is destroyed only after every wait on it has ended.
    uint64_t value = wait.value;
    if (wait.semaphore->handle && counterValue(driver_.device, wait.semaphore->handle, &value) != VK_SUCCESS) continue;
    wait.semaphore->reached = std::max(wait.semaphore->reached, value);
    released |= isReached(wait);
  }
  return released;
}

bool QueueOrder::waitsOnOutside() const { return std::ranges::any_of(queues_, headWaitsOnOutside); }

bool QueueOrder::anyWaiting() const {
  return std::ranges::any_of(queues_, [](const auto& entry) { return !entry.second.waiting.empty(); });
}

}  // namespace copyguard
