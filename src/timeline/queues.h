// A device's queues, and the submission lock. That lock covers all submitted work, and no thread waits for the device
// while it holds it.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "timeline/batch.h"

namespace copyguard {

class Queues {
 public:
  // These need the lock.
  Queue& find(VkQueue handle) { return queues_.try_emplace(handle, handle, queues_.size()).first->second; }
  std::map<VkQueue, Queue>& all() { return queues_; }
  bool anyWaiting() const {
    return std::ranges::any_of(queues_, [](const auto& entry) { return !entry.second.waiting.empty(); });
  }

  // These take the lock.
  void edit(VkQueue handle, const std::function<void(Queue&)>& change) {
    const std::scoped_lock lock(submissionLock);
    change(find(handle));
  }
  bool isLocked() { return !std::unique_lock(submissionLock, std::try_to_lock); }
  // For a queue that several threads may submit to at once. Hold the result until the driver has the work, so that it
  // gets the batches in the order in which we saw them.
  std::unique_lock<std::mutex> excludeOtherSubmitters(VkQueue handle) {
    std::unique_lock lock(submissionLock);
    Queue& queue = find(handle);
    lock.unlock();
    return std::unique_lock(queue.submitting);
  }

  std::mutex submissionLock;
  Progress seen;  // by the host, through its waits and polls; under the lock

 private:
  std::map<VkQueue, Queue> queues_;
};

}  // namespace copyguard
