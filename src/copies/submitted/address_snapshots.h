// Gives each batch the version of the address tree that its records are checked against, and keeps that version current
// until the batch starts. The submission lock covers it.
#pragma once

#include <atomic>

#include "copies/prepass/tree_mirror.h"
#include "copies/submitted/pending_findings.h"
#include "timeline/queues.h"

namespace copyguard {

class AddressSnapshots {
 public:
  AddressSnapshots(Queues& queues, AddressSpace& addresses, TreeMirror& mirror, PendingFindings& pending,
                   const std::atomic<bool>& lostTrack)
      : queues_(queues), addresses_(addresses), mirror_(mirror), pending_(pending), lostTrack_(lostTrack) {}

  // Points the batch's executions to the current tree.
  void give(Batch& batch, bool mayBeRunning = false);
  // When the batch is ready.
  void applySparseBinds(Batch& batch);
  // When its submission has failed.
  void withdrawSparseBinds(const Batch& batch);

  // For batches that a signal from outside may start at any moment.
  void refreshWaiting();
  // For batches that have been seen to wait since refreshWaiting, so that they cannot have read an older tree.
  void dropOlderOfWaiting();
  // For ready batches, which may not have started if they wait for something that cannot be polled.
  void refreshReady();

 private:
  Queues& queues_;
  AddressSpace& addresses_;
  TreeMirror& mirror_;
  PendingFindings& pending_;
  const std::atomic<bool>& lostTrack_;
  uint64_t nextExecutionId_ = 1;
  uint64_t bindsApplied_ = 0;
};

}  // namespace copyguard
