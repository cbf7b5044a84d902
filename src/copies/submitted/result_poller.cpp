#include "copies/submitted/result_poller.h"

namespace copyguard {
namespace {

bool isFinished(const BufferRange& results) {
  return std::atomic_ref(headerOf(results).finished).load(std::memory_order_acquire) != 0;
}

}  // namespace

void ResultPoller::collect(std::optional<Rule> cutShort) {
  if (shaders_) shaders_->noteFinished();
  for (auto& [handle, queue] : queues_.all()) {
    // Our barriers make the done flags of one queue appear in order.
    while (!queue.inFlight.empty()) {
      Batch& batch = *queue.inFlight.front();
      const bool finished = isFinished(batch.executions[batch.executions[batch.collected].doneFlagOwner].results);
      if (!finished && !cutShort) break;
      reader_.read(batch, finished ? std::nullopt : cutShort);
      hazards_.onCollected(queue.inFlight.front());
      batch.executions[batch.collected].hold.clear();
      if (++batch.collected == batch.executions.size()) queue.inFlight.pop_front();
    }
  }
  if (shaders_) shaders_->readFinished(cutShort.has_value(), HazardWatch::onShadersRead);
  hazards_.update();
  cutShort ? unseenCopies_.checkAll() : unseenCopies_.update();
}

void ResultPoller::pollDoneFlags() {
  const std::scoped_lock lock(queues_.submissionLock);
  collect();
}

void ResultPoller::abandon(Rule notice) {
  const std::scoped_lock lock(queues_.submissionLock);
  collect(notice);
}

bool ResultPoller::anyRunning() {
  const std::scoped_lock lock(queues_.submissionLock);
  if (shaders_ && shaders_->anyRunning()) return true;
  return std::ranges::any_of(queues_.all(), [](const auto& entry) {
    return !entry.second.inFlight.empty() && !entry.second.inFlight.front()->waiting;
  });
}

}  // namespace copyguard
