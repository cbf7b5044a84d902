#include <utility>

#include "copies/submitted/address_snapshots.h"

namespace copyguard {

void AddressSnapshots::give(Batch& batch, bool mayBeRunning) {
  if (batch.collected == batch.executions.size() || (mayBeRunning && !batch.addressSnapshots.back().failure.empty())) {
    return;
  }
  AddressSnapshot next{nextExecutionId_, addresses_.snapshot(), {}};
  if (!batch.addressSnapshots.empty() && batch.addressSnapshots.back().tree == next.tree) return;
  nextExecutionId_ += batch.executions.size();

  VkDeviceAddress root = 0;
  const auto onDevice = [](const Execution& execution) { return !execution.occurrence->recorded->onHost; };
  try {
    if (!lostTrack_ && std::ranges::any_of(batch.executions, onDevice)) root = mirror_.upload(next.tree.root());
  } catch (const Unavailable& failure) {
    if (mayBeRunning) return;
    next.failure = failure.what();
  }
  for (size_t i = batch.collected; i < batch.executions.size(); ++i) {
    const Execution& execution = batch.executions[i];
    // Records for the host are copied out even if their buffer is gone. A batch that may be running has perhaps done
    // so.
    const bool gone =
        onDevice(execution) && !mayBeRunning && !areRecordsAlive(execution.occurrence->recorded->call, next.tree);
    const bool hasTree = !lostTrack_ && (root != 0 || !onDevice(execution));
    const uint32_t modeWithTree = gone ? gpu::kModeDropAll : gpu::kModeCheck;
    // Whichever of the old and new values the device reads, the tree it finds is alive.
    gpu::ResultsHeader& header = headerOf(execution.results);
    if (root != 0) header.addressTree = root;
    header.executionId = next.firstExecutionId + i;
    const uint32_t mode = hasTree ? modeWithTree : gpu::kModePassThrough;
    if (!mayBeRunning) std::atomic_ref(header.mode).store(mode, std::memory_order_release);
    if (root != 0) execution.commands->recording->lastTree = next.tree;
  }
  batch.addressSnapshots.push_back(std::move(next));
}

void AddressSnapshots::refreshWaiting() {
  for (auto& [handle, queue] : queues_.all()) {
    for (const auto& batch : queue.waiting) {
      if (batch->binds.empty() || std::exchange(batch->bindsInDoubt, true)) continue;
      for (const SparseBind& bind : batch->binds) addresses_.changeBindsInDoubt(*bind.buffer, 1);
      pending_.post(*batch, Rule::Unchecked,
                    "a vkQueueBindSparse waits behind a semaphore that may be signalled from outside; until it is seen "
                    "to run, its buffers are not checked for unbound or aliased pages",
                    {.queue = queue.object});
    }
  }
  for (auto& [handle, queue] : queues_.all()) {
    for (const auto& batch : queue.waiting) give(*batch);
  }
}

void AddressSnapshots::dropOlderOfWaiting() {
  for (auto& [handle, queue] : queues_.all()) {
    for (const auto& batch : queue.waiting) {
      std::vector<AddressSnapshot>& snapshots = batch->addressSnapshots;
      if (snapshots.size() > 1) snapshots.erase(snapshots.begin(), snapshots.end() - 1);
    }
  }
}

void AddressSnapshots::refreshReady() {
  for (auto& [handle, queue] : queues_.all()) {
    for (const auto& batch : queue.inFlight) {
      // A tree with later sparse binds in it would be worse than an old one.
      if (!batch->waiting && batch->bindsWhenReady == bindsApplied_) give(*batch, true);
    }
  }
}

void AddressSnapshots::applySparseBinds(Batch& batch) {
  for (const SparseBind& bind : batch.binds) {
    addresses_.bindSparse(*bind.buffer, bind.offset, bind.pages);
    if (batch.bindsInDoubt) addresses_.changeBindsInDoubt(*bind.buffer, -1);
  }
  batch.bindsWhenReady = bindsApplied_ += batch.binds.size();
}

void AddressSnapshots::withdrawSparseBinds(const Batch& batch) {
  if (batch.waiting) return;
  // A bind that has been applied cannot be taken back, so its buffer stays in doubt.
  for (const SparseBind& bind : batch.binds) addresses_.changeBindsInDoubt(*bind.buffer, 1);
}

}  // namespace copyguard
