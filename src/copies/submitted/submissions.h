// Takes the queue operations and semaphore signals of a device, and passes each batch on once it is ready. Thread-safe.
#pragma once

#include "copies/submitted/address_snapshots.h"
#include "copies/submitted/execution_planner.h"
#include "copies/submitted/host_progress.h"
#include "copies/submitted/ready_checks.h"
#include "copies/submitted/result_poller.h"

namespace copyguard {

class Submissions {
 public:
  struct Parts {
    const Driver& driver;
    BlockPool& pool;
    TreeMirror& mirror;
    AddressSpace& addresses;
    PendingFindings& pending;
    Queues& queues;
    HazardWatch& hazards;
    ShaderWatch* shaders;  // null without check_shaders
    HostProgress& hostProgress;
    ResultPoller& poller;
    Pools& pools;
    UnseenCopies& unseenCopies;
    const std::atomic<bool>& lostTrack;
  };

  explicit Submissions(const Parts& parts);

  // Call these four before the driver sees the operation, which may start a waiting batch.
  void submit(VkQueue queue, const std::shared_ptr<Batch>& batch);
  void signalFromHost(Semaphore& semaphore, uint64_t value);
  void markExternal(Semaphore& semaphore);
  void forget(Semaphore& semaphore);

  // For a batch that the driver has refused.
  void withdraw(const std::shared_ptr<Batch>& batch);
  void transitionOnHost(const LayoutChange& change);
  // After an import.
  void readNewPayload(Semaphore& semaphore);
  void noteBuffersChanged();
  // Before an allocation is freed or a pool ends, for what the application may have seen without a Vulkan call.
  void prepareForFree();
  // Looks for signals from outside, and then for finished executions.
  void poll();

 private:
  void catchUp();
  void advance();
  void releaseReadyBatches();

  const Driver& driver_;
  PendingFindings& pending_;
  Queues& queues_;
  HazardWatch& hazards_;
  ShaderWatch* const shaders_;
  HostProgress& hostProgress_;
  ResultPoller& poller_;
  Pools& pools_;
  UnseenCopies& unseenCopies_;
  const std::atomic<bool>& lostTrack_;
  ExecutionPlanner planner_;
  QueueOrder order_;
  AddressSnapshots snapshots_;
  ReadyChecks readyChecks_;
  std::atomic<bool> waitsOnOutside_ = false;
  // Some batch has waited for an external binary semaphore or a keyed mutex, which cannot be polled. From then on, a
  // batch that counts as ready may still be far from starting.
  std::atomic<bool> startsAreHidden_ = false;
};

}  // namespace copyguard
