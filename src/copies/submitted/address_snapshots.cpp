// Gives each batch the version of the address tree that its records are checked against, and keeps that version current
// until the batch starts.
#include "copies/submitted/submitted_copies.h"

namespace copyguard {
namespace {

// The results of a recording still point to it.
struct LastTree {
  std::optional<SegmentTree> tree;
};

}  // namespace

void SubmittedCopies::giveTree(Batch& batch, bool mayBeRunning) {
  const std::span<Execution> executions = unreachedCallsOf(batch);
  std::vector<AddressSnapshot>& snapshots = callsOf(batch).addressSnapshots;
  if (executions.empty() || (mayBeRunning && !snapshots.back().failure.empty())) return;
  AddressSnapshot next{nextExecutionId_, addresses_.snapshot(), {}};
  if (!snapshots.empty() && snapshots.back().tree == next.tree) return;
  nextExecutionId_ += batch.commandCount;
  VkDeviceAddress root = 0;
  const auto onDevice = [](const Execution& execution) { return !execution.recorded().onHost; };
  try {
    if (!lostTrack_ && std::ranges::any_of(executions, onDevice)) root = mirror_.upload(next.tree.root());
  } catch (const Unavailable& failure) {
    if (mayBeRunning) return;
    next.failure = failure.what();
  }
  for (const Execution& execution : executions) {
    // Whichever of the old and new values the device reads, the tree it finds is alive.
    gpu::ResultsHeader& header = headerOf(execution.results);
    if (root != 0) header.addressTree = root;
    if (root != 0) execution.commands->recording->slots.get<LastTree>().tree = next.tree;
    header.executionId = next.firstExecutionId + execution.id;
    if (mayBeRunning) continue;
    // Records for the host are copied out even if their buffer is gone.
    const bool gone = onDevice(execution) && !areRecordsAlive(execution.recorded().call, next.tree);
    const bool hasTree = !lostTrack_ && (root != 0 || !onDevice(execution));
    const uint32_t modeWithTree = gone ? gpu::kModeDropAll : gpu::kModeCheck;
    std::atomic_ref(header.mode).store(hasTree ? modeWithTree : gpu::kModePassThrough, std::memory_order_release);
    const Checkpoint started(execution.results, offsetof(gpu::ResultsHeader, checkedExecutionId));
    findCommand(batch.checkpoints, execution.id)->started = hasTree && !gone ? started : Checkpoint();
  }
  snapshots.push_back(std::move(next));
}

void SubmittedCopies::onWaitingForOutside() {
  const auto forEachWaiting = [&](auto visit) {
    for (const Queue& queue : timeline_.queues()) {
      for (const auto& batch : queue.waiting()) visit(*batch);
    }
  };
  forEachWaiting([&](const Batch& batch) {
    if (batch.binds.empty() || std::exchange(callsOf(batch).bindsInDoubt, true)) return;
    for (const SparseBind& bind : batch.binds) addresses_.changeBindsInDoubt(*bind.buffer, 1);
    outbox_.post(
        {batch.id, Due::Now},
        lose(Check::Records,
             "a vkQueueBindSparse waits behind a semaphore that may be signalled from outside; until it is seen "
             "to run, its buffers are not checked for unbound or aliased pages"),
        {.queue = batch.queue->object});
  });
  forEachWaiting([&](Batch& batch) { giveTree(batch); });
  // Those that are still waiting after this cannot have read an older tree.
  timeline_.releaseReady();
  forEachWaiting([&](const Batch& batch) {
    std::vector<AddressSnapshot>& snapshots = callsOf(batch).addressSnapshots;
    if (snapshots.size() > 1) snapshots.erase(snapshots.begin(), snapshots.end() - 1);
  });
}

void SubmittedCopies::noteBuffersChanged() {
  if (!timeline_.waitsOnOutside() && !timeline_.startsAreHidden()) return;
  // Taking the lock sees to the batches that are waiting.
  timeline_.underEventLock([&] {
    if (!timeline_.startsAreHidden()) return;
    timeline_.collect();
    for (const Queue& queue : timeline_.queues()) {
      for (const auto& batch : queue.unfinished()) {
        // A tree with later sparse binds in it would be worse than an old one.
        if (!batch->isWaiting() && callsOf(*batch).bindsWhenReady == bindsApplied_) giveTree(*batch, true);
      }
    }
  });
}

}  // namespace copyguard
