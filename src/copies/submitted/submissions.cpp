#include "copies/submitted/submissions.h"

#include <algorithm>
#include <utility>

#include "features/pools/annotation_checks.h"

namespace copyguard {

Submissions::Submissions(const Parts& parts)
    : driver_(parts.driver),
      pending_(parts.pending),
      queues_(parts.queues),
      hazards_(parts.hazards),
      shaders_(parts.shaders),
      hostProgress_(parts.hostProgress),
      poller_(parts.poller),
      pools_(parts.pools),
      unseenCopies_(parts.unseenCopies),
      lostTrack_(parts.lostTrack),
      planner_(driver_, parts.pool, parts.addresses, pending_),
      order_(driver_, queues_),
      snapshots_(queues_, parts.addresses, parts.mirror, pending_, lostTrack_),
      readyChecks_(parts.addresses.history(), pending_, lostTrack_) {}

void Submissions::submit(VkQueue handle, const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(queues_.submissionLock);
  // A command buffer's results have to be read before it runs again.
  poller_.collect();
  catchUp();

  Queue& queue = queues_.find(handle);
  ++queue.last.serial;
  batch->queue = &queue;
  batch->id = queue.last;
  if (!batch->commands.empty()) hostProgress_.noteOtherQueues(*batch);
  hazards_.prepareFor(*batch);
  planner_.plan(*batch);
  if (!lostTrack_) givePools(*batch, pools_);
  if (batch->pools) unseenCopies_.add(batch);
  if (!lostTrack_) hazards_.onPlanned(*batch);
  if (!lostTrack_ && shaders_) shaders_->onPlanned(batch);
  if (!batch->executions.empty()) queue.inFlight.push_back(batch);
  if (batch->startsUnseen) startsAreHidden_ = true;
  for (const auto& [semaphore, value, stages] : batch->waits) {
    if (!semaphore->timeline && semaphore->external) startsAreHidden_ = true;
  }
  QueueOrder::enqueue(batch);
  advance();
  // A semaphore wait may leave some stages free to run, so a batch needs a tree even before it is ready.
  if (batch->addressSnapshots.empty()) snapshots_.give(*batch);
}

// Batches that a signal we did not see has released come before whatever the application does next.
void Submissions::catchUp() {
  if (queues_.anyWaiting()) advance();
}

void Submissions::advance() {
  releaseReadyBatches();
  waitsOnOutside_ = order_.waitsOnOutside();
  if (!waitsOnOutside_) return;
  snapshots_.refreshWaiting();
  releaseReadyBatches();
  snapshots_.dropOlderOfWaiting();
}

void Submissions::releaseReadyBatches() {
  order_.advance([this](const std::shared_ptr<Batch>& batch, Readiness readiness) {
    snapshots_.applySparseBinds(*batch);
    if (!readiness.late || batch->addressSnapshots.empty()) snapshots_.give(*batch);
    if (batch->pools && !readiness.late && !startsAreHidden_) batch->pools->readyAt = pools_.now();
    readyChecks_.check(*batch, readiness);
    if (shaders_) shaders_->onReady(*batch);
    lostTrack_ ? hazards_.forget() : hazards_.onReady(batch, readiness);
  });
}

void Submissions::noteBuffersChanged() {
  if (!waitsOnOutside_ && !startsAreHidden_) return;
  const std::scoped_lock lock(queues_.submissionLock);
  advance();
  if (!startsAreHidden_) return;
  poller_.collect();
  snapshots_.refreshReady();
}

void Submissions::prepareForFree() {
  if (!unseenCopies_.hasAny()) return;
  const std::scoped_lock lock(queues_.submissionLock);
  catchUp();
  hazards_.followsHostSignals() ? hazards_.noteMaybeSeen() : unseenCopies_.noteStartedAsVisible(hasStarted);
  if (!unseenCopies_.takeDoubt()) return;
  constexpr const char* kWhy =
      "an allocation that is freed too early may go unnoticed: too many batches have finished with no wait for them";
  pending_.post({.findings = {noticeOf(Rule::Unchecked, kWhy)}});
}

void Submissions::signalFromHost(Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock lock(queues_.submissionLock);
  hazards_.noteMaybeSeen();
  catchUp();
  semaphore.signal(value, {});
  semaphore.forgetOld(queues_.seen);
  advance();
}

void Submissions::markExternal(Semaphore& semaphore) {
  const std::scoped_lock lock(queues_.submissionLock);
  semaphore.external = true;
  catchUp();
}

void Submissions::readNewPayload(Semaphore& semaphore) {
  const std::scoped_lock lock(queues_.submissionLock);
  if (semaphore.timeline) semaphore.restart(driver_.counterOf(semaphore.handle));
}

void Submissions::forget(Semaphore& semaphore) {
  const std::scoped_lock lock(queues_.submissionLock);
  semaphore.handle = VK_NULL_HANDLE;
}

void Submissions::withdraw(const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(queues_.submissionLock);
  if (!batch->queue) return;
  hazards_.withdraw(*batch);
  unseenCopies_.withdraw(*batch);
  if (shaders_) shaders_->withdraw(*batch);
  std::erase(batch->queue->inFlight, batch);
  std::erase(batch->queue->waiting, batch);
  pending_.count({.submitted = -std::ssize(batch->executions), .emulated = -batch->emulatedCalls});
  snapshots_.withdrawSparseBinds(*batch);
  for (const SubmittedCommands& commands : batch->commands) {
    forEachEvent<LayoutChange>(commands, [](const LayoutChange& change) {
      change.image->setLayout(change.range, unknownLayout(LayoutDoubt::FailedSubmission));
    });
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
  const std::scoped_lock lock(queues_.submissionLock);
  catchUp();
  change.image->setLayout(change.range, change.layout, change.source);
}

void Submissions::poll() {
  const std::scoped_lock lock(queues_.submissionLock);
  catchUp();
  poller_.collect();
}

}  // namespace copyguard
