#include "submit/submissions.h"

#include <algorithm>
#include <utility>

namespace copyguard {
namespace {

bool isFinished(const BufferRange& results) {
  return std::atomic_ref(headerOf(results).finished).load(std::memory_order_acquire) != 0;
}

}  // namespace

void Submissions::submit(VkQueue handle, const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(mutex_);
  // A command buffer's results have to be read before it runs again.
  collect({});
  catchUp();

  Queue& queue = order_.queue(handle);
  ++queue.last.serial;
  batch->queue = &queue;
  batch->id = queue.last;
  if (!batch->commands.empty()) noteOtherQueues(*batch);
  hazards_.prepareFor(*batch);
  planner_.plan(*batch);
  if (!batch->executions.empty()) queue.inFlight.push_back(batch);
  if (batch->startsUnseen) startsAreHidden_ = true;
  for (const auto& [semaphore, value, stages] : batch->waits) {
    if (!semaphore->timeline && semaphore->external) startsAreHidden_ = true;
  }
  QueueOrder::enqueue(batch);
  advance();
  // A wait may leave stages free to run, so a batch has a tree even before its turn.
  if (batch->addressSnapshots.empty()) giveSnapshot(*batch);
}

// Only the host's waits count as order. Where semaphores order two queues, verify_copies is more doubtful than it need
// be.
void Submissions::noteOtherQueues(Batch& batch) {
  batch.queue->lastWithCommands = batch.id;
  for (auto& [handle, other] : order_.queues()) {
    if (&other == batch.queue) continue;
    batch.otherQueuesWereBusy |= other.lastWithCommands.serial != 0 && !seen_.covers(other.lastWithCommands);
    for (const auto& running : other.inFlight) running->otherQueuesWereBusy = true;
  }
}

void Submissions::giveSnapshot(Batch& batch, bool mayBeRunning) {
  if (batch.collected == batch.executions.size() || (mayBeRunning && !batch.addressSnapshots.back().failure.empty()))
    return;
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
    // The transfer path reads its records whatever happens. A batch that may be running has perhaps read them.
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

// Batches that a signal we did not see has released come before whatever the application does next.
void Submissions::catchUp() {
  if (order_.anyWaiting()) advance();
}

void Submissions::advance() {
  const auto releaseReadyBatches = [this] {
    order_.advance([this](const std::shared_ptr<Batch>& batch, Readiness readiness) {
      onReady(*batch, readiness);
      lostTrack_ ? hazards_.forget() : hazards_.onReady(batch, readiness);
    });
  };
  releaseReadyBatches();
  waitsOnOutside_ = order_.waitsOnOutside();
  if (!waitsOnOutside_) return;
  refreshWaiting();
  // A batch that still waits after its new tree was written has never read an older one.
  releaseReadyBatches();
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) {
      if (batch->addressSnapshots.size() > 1)
        batch->addressSnapshots.erase(batch->addressSnapshots.begin(), batch->addressSnapshots.end() - 1);
    }
  }
}

// Any waiting batch may start unseen, so each needs a tree that is true now.
void Submissions::refreshWaiting() {
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) {
      if (batch->binds.empty() || std::exchange(batch->bindsInDoubt, true)) continue;
      for (const SparseBind& bind : batch->binds) addresses_.changeBindsInDoubt(*bind.buffer, 1);
      pending_.post(*batch, Rule::Unchecked,
                    "a vkQueueBindSparse waits behind a semaphore that may be signalled from outside; until it is seen "
                    "to run, its buffers are not checked for unbound or aliased pages",
                    {.queue = queue.object});
    }
  }
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) giveSnapshot(*batch);
  }
}

void Submissions::onReady(Batch& batch, Readiness readiness) {
  for (const SparseBind& bind : batch.binds) {
    addresses_.bindSparse(*bind.buffer, bind.offset, bind.pages);
    if (batch.bindsInDoubt) addresses_.changeBindsInDoubt(*bind.buffer, -1);
  }
  batch.bindsWhenReady = bindsApplied_ += batch.binds.size();
  if (!readiness.late || batch.addressSnapshots.empty()) giveSnapshot(batch);
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const auto& event : commands.recording->events) {
      if (const auto* change = std::get_if<LayoutChange>(&event)) {
        change->image->setLayout(change->range, readiness.orderKnown ? change->layout : kUnknownLayout);
      } else if (const auto* profiling = std::get_if<ProfilingChange>(&event)) {
        uint64_t& scopes = batch.queue->profilingScopes;
        scopes = *profiling == ProfilingChange::Begins ? scopes + 1 : scopes - std::min<uint64_t>(scopes, 1);
      } else if (!lostTrack_) {
        checkWhenReady(batch, commands, std::get<CallOccurrence>(event), readiness);
      }
    }
  }
}

void Submissions::checkWhenReady(const Batch& batch, const SubmittedCommands& commands,
                                 const CallOccurrence& occurrence, Readiness readiness) {
  const RecordedCall& recorded = *occurrence.recorded;
  Findings findings;
  bool recordsGone = false;
  if (occurrence.results && !batch.addressSnapshots.empty()) {
    const SegmentTree& tree = batch.addressSnapshots.back().tree;
    checkRecordsAgain(recorded.call, tree, !recorded.lackedIndirectUsage, findings);
    recordsGone = !findings.list().empty() && !areRecordsAlive(recorded.call, tree);
    if (recordsGone) addHints(findings.list().front(), tree, addresses_.history());
  }
  if (recorded.image && recorded.image->tracksLayout() && !recorded.targets.distinct.empty()) {
    const bool known = readiness.orderKnown && checkLayout(recorded.call, *recorded.image, recorded.targets, findings);
    if (!known && !std::exchange(recorded.image->saidLayoutUnknown, true)) {
      findings.add(Rule::Unchecked, {.reason = "dstImageLayout is not checked: the image is imported, exported or "
                                               "aliased, or its transitions or their order cannot be told"});
    }
  }
  const bool profiled =
      occurrence.results && !recorded.onHost && (occurrence.instrumented || batch.queue->profilingScopes != 0);
  if (profiled && !std::exchange(saidProfiled_, true)) findings.add(Rule::Profiled);
  if (findings.list().empty()) return;
  const Action ifUnguarded = recorded.onHost ? Action::CallPassed : Action::CallPassedUnchecked;
  const Action ifGone = recorded.skipsBadRecords ? Action::CallDropped : ifUnguarded;
  for (Finding& finding : findings.list()) {
    if (infoOf(finding.rule).where != Where::Notice) finding.action = recordsGone ? ifGone : Action::CallPassed;
  }
  pending_.post(batch, std::move(findings.list()), pending_.originOf(batch, commands, occurrence));
}

void Submissions::collect(std::optional<Rule> cutShort) {
  for (auto& [handle, queue] : order_.queues()) {
    // Our barriers make the marks of one queue appear in order.
    while (!queue.inFlight.empty()) {
      Batch& batch = *queue.inFlight.front();
      const bool finished = isFinished(batch.executions[batch.executions[batch.collected].doneFlagOwner].results);
      if (!finished && !cutShort) break;
      pending_.collect(batch, finished ? std::nullopt : cutShort);
      batch.executions[batch.collected].hold.clear();
      if (++batch.collected == batch.executions.size()) queue.inFlight.pop_front();
    }
  }
  hazards_.update();
}

void Submissions::signalFromHost(Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock lock(mutex_);
  catchUp();
  semaphore.signal(value, {});
  advance();
}

void Submissions::markExternal(Semaphore& semaphore) {
  const std::scoped_lock lock(mutex_);
  semaphore.external = true;
  catchUp();
}

void Submissions::readNewPayload(Semaphore& semaphore) {
  const std::scoped_lock lock(mutex_);
  if (semaphore.timeline) semaphore.restart(driver_.counterOf(semaphore.handle));
}

void Submissions::forget(Semaphore& semaphore) {
  const std::scoped_lock lock(mutex_);
  semaphore.handle = VK_NULL_HANDLE;
}

void Submissions::withdraw(const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(mutex_);
  if (!batch->queue) return;
  hazards_.forget();
  std::erase(batch->queue->inFlight, batch);
  std::erase(batch->queue->waiting, batch);
  pending_.count({.submitted = -std::ssize(batch->executions), .emulated = -batch->emulatedCalls});
  for (const SparseBind& bind : batch->binds) {
    // A bind that has been applied cannot be taken back, so its buffer stays in doubt.
    if (!batch->waiting) addresses_.changeBindsInDoubt(*bind.buffer, 1);
  }
  for (const SubmittedCommands& commands : batch->commands) {
    forEachEvent<LayoutChange>(
        commands, [](const LayoutChange& change) { change.image->setLayout(change.range, kUnknownLayout); });
  }
  for (auto& [semaphore, value, stages] : batch->signals) {
    if (!semaphore->timeline) {
      semaphore->signal(value, {});
    } else if (!batch->waiting) {
      semaphore->withdraw(value);
    }
  }
}

void Submissions::transitionOnHost(const LayoutChange& change) {
  const std::scoped_lock lock(mutex_);
  catchUp();
  change.image->setLayout(change.range, change.layout);
}

void Submissions::noteBuffersChanged() {
  if (!waitsOnOutside_ && !startsAreHidden_) return;
  const std::scoped_lock lock(mutex_);
  advance();
  if (!startsAreHidden_) return;
  collect({});
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.inFlight) {
      // A tree with later sparse binds in it would be worse than an old one.
      if (!batch->waiting && batch->bindsWhenReady == bindsApplied_) giveSnapshot(*batch, true);
    }
  }
}

std::unique_lock<std::mutex> Submissions::excludeOtherSubmitters(VkQueue handle) {
  std::unique_lock lock(mutex_);
  Queue& queue = order_.queue(handle);
  lock.unlock();
  return std::unique_lock(queue.submitting);
}

Progress Submissions::shownBy(const HostSyncPoint& syncPoint) {
  const std::scoped_lock lock(mutex_);
  return syncPoint.imported ? Progress::everything() : syncPoint.progress;
}

Progress Submissions::shownBy(const Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock lock(mutex_);
  // A value that we did not expect yet comes from a batch that has overtaken the order we found.
  return semaphore.external || value > semaphore.reached() ? Progress::everything() : semaphore.progressAt(value);
}

Progress Submissions::shownBy(VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  Progress shown = order_.queue(queue).progress;
  shown.include(order_.queue(queue).last);
  return shown;
}

void Submissions::editQueue(VkQueue queue, const std::function<void(Queue&)>& edit) {
  const std::scoped_lock lock(mutex_);
  edit(order_.queue(queue));
}

void Submissions::poll() {
  const std::scoped_lock lock(mutex_);
  catchUp();
  collect({});
}

void Submissions::noteSeen(Progress shown) {
  const std::scoped_lock lock(mutex_);
  if (shown.isEverything()) {
    shown = {};
    for (const auto& [handle, queue] : order_.queues()) shown.include(queue.last);
  }
  seen_.include(shown);
  hazards_.noteSeen(shown);
}

void Submissions::pollDoneFlags() {
  const std::scoped_lock lock(mutex_);
  collect({});
}

void Submissions::reportAfterCrash() {
  const std::scoped_lock lock(mutex_);
  collect({});
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.inFlight) {
      for (size_t i = batch->collected; i < batch->executions.size(); ++i) {
        bool& reportedAfterCrash = batch->executions[i].reportedAfterCrash;
        reportedAfterCrash = reportedAfterCrash || pending_.reportAfterCrash(*batch, i);
        const bool isRunning = PendingFindings::hasStarted(*batch, i) &&
                               (i + 1 == batch->executions.size() || !PendingFindings::hasStarted(*batch, i + 1));
        if (isRunning && !std::exchange(batch->executions[i].saidCrashed, true)) pending_.captureCrash(*batch, i);
      }
    }
  }
}

void Submissions::abandon(Rule notice) {
  const std::scoped_lock lock(mutex_);
  collect(notice);
}

bool Submissions::anyWaiting() {
  const std::scoped_lock lock(mutex_);
  return order_.anyWaiting();
}

bool Submissions::anyRunning() {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(order_.queues(), [](const auto& entry) {
    return !entry.second.inFlight.empty() && !entry.second.inFlight.front()->waiting;
  });
}

}  // namespace copyguard
