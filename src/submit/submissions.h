// Follows a device's batches from submission to their results. Thread-safe: it owns the submission lock, and never
// waits for the device while it holds it.
//
// A mark follows each call before any signal of its batch. So whatever tells the application
// that a batch is done, polling the marks finds every result that it is entitled to.
#pragma once

#include "prepass/tree_mirror.h"
#include "races/hazard_watch.h"
#include "submit/executions.h"

namespace copyguard {

class Submissions {
 public:
  Submissions(const Driver& driver, const Settings& settings, const HandleMap<Buffer>& buffers, BlockPool& pool,
              TreeMirror& mirror, AddressSpace& addresses, PendingFindings& pendingFindings)
      : driver_(driver),
        mirror_(mirror),
        addresses_(addresses),
        pending_(pendingFindings),
        planner_(driver, pool, addresses, pendingFindings),
        order_(driver),
        hazards_(settings, buffers, addresses, pool, pendingFindings.deviceName(),
                 std::bind_front(&PendingFindings::postFromDevice, &pendingFindings)) {}

  // Call these four before the driver sees the operation, which may set a waiting batch off.
  void submit(VkQueue queue, const std::shared_ptr<Batch>& batch);
  void signalFromHost(Semaphore& semaphore, uint64_t value);
  void markExternal(Semaphore& semaphore);
  void forget(Semaphore& semaphore);

  void withdraw(const std::shared_ptr<Batch>& batch);
  void transitionOnHost(const LayoutChange& change);
  void readNewPayload(Semaphore& semaphore);
  void noteBuffersChanged();
  // For a queue that threads submit to at once: held until the driver has the work, so that its order is ours.
  std::unique_lock<std::mutex> excludeOtherSubmitters(VkQueue handle);
  void editQueue(VkQueue queue, const std::function<void(Queue&)>& edit);

  // What the application knows to have run once it has seen this reached, or idle.
  Progress shownBy(const HostSyncPoint& syncPoint);
  Progress shownBy(const Semaphore& semaphore, uint64_t value);
  Progress shownBy(VkQueue queue);

  void poll();
  // What the application has seen finish is ordered before all that it submits later.
  void noteSeen(Progress shown);
  void stopWatchingForHazards(const char* why) { hazards_.stop(why); }
  // Without asking the driver about semaphores, for when it may have shut down.
  void pollDoneFlags();
  // At a fatal signal: also takes what unfinished calls have found, and leaves them in flight.
  void reportAfterCrash();
  // Reports all that is in flight, finished or not; `notice` is for the unfinished.
  void abandon(Rule notice);
  bool isLocked() { return !std::unique_lock(mutex_, std::try_to_lock); }
  bool anyWaiting();
  // Whether a batch with results has had its turn and is not done.
  bool anyRunning();

  // After this no tree can be trusted, so records pass unchecked.
  void loseTrack() { lostTrack_ = true; }
  bool lostTrack() const { return lostTrack_; }

 private:
  void noteOtherQueues(Batch& batch);
  void giveSnapshot(Batch& batch, bool mayBeRunning = false);
  void catchUp();
  void advance();
  void onReady(Batch& batch, Readiness readiness);
  void checkWhenReady(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence,
                      Readiness readiness);
  void refreshWaiting();
  void collect(std::optional<Rule> cutShort);

  const Driver& driver_;
  TreeMirror& mirror_;
  AddressSpace& addresses_;
  PendingFindings& pending_;
  std::mutex mutex_;
  ExecutionPlanner planner_;
  QueueOrder order_;
  HazardWatch hazards_;
  Progress seen_;
  uint64_t nextExecutionId_ = 1;
  uint64_t bindsApplied_ = 0;
  bool saidProfiled_ = false;
  std::atomic<bool> waitsOnOutside_ = false;
  // A batch has waited for an external binary semaphore or a keyed mutex, which cannot be polled. So from then on, a
  // batch whose turn has come may still be far from starting.
  std::atomic<bool> startsAreHidden_ = false;
  std::atomic<bool> lostTrack_ = false;
};

}  // namespace copyguard
