// Follows indirect copies along the timeline: gives each execution its address tree, applies the rules that depend on
// the order of execution, and turns its results into findings. It subscribes first, and runs under the timeline's event
// lock.
#pragma once

#include "copies/prepass/tree_mirror.h"
#include "copies/submitted/checked_call.h"
#include "timeline/timeline.h"
#include "vulkan/driver/device_faults.h"

namespace copyguard {

class SubmittedCopies : public Subscriber {
 public:
  SubmittedCopies(Timeline& timeline, AddressSpace& addresses, TreeMirror& mirror, Outbox& outbox,
                  const std::atomic<bool>& lostTrack)
      : timeline_(timeline), addresses_(addresses), mirror_(mirror), outbox_(outbox), lostTrack_(lostTrack) {}
  void subscribe(CallObserver& observer) { observers_.push_back(&observer); }

  // Takes the event lock.
  void noteBuffersChanged();
  Origin originOf(const Batch& batch, const Execution& execution) const {
    return originOf(batch, *execution.commands, *execution.occurrence);
  }
  void post(const CheckedCall& call);
  // Names the buffer at the fault's address, and the first record in flight that covers it.
  void explain(const DeviceFault& fault);

 private:
  // execution_planner.cpp
  void beforeSubmit(Batch& batch) override;
  void onSubmit(Batch& batch) override;
  bool reportIfUnreadable(Batch& batch, const SubmittedCommands& commands);
  void addExecution(Batch& batch, const SubmittedCommands& commands, CommandId id, const CallOccurrence& occurrence);
  void withdraw(const Batch& batch);
  Origin originOf(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence) const;

  // address_snapshots.cpp
  void onWaitingForOutside() override;
  void giveTree(Batch& batch, bool mayBeRunning = false);

  // ready_checks.cpp
  void onReady(Batch& batch, Readiness readiness) override;
  void checkWhenReady(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence,
                      Readiness readiness);

  // execution_reader.cpp
  void onReached(Batch& batch, CommandId id) override;
  void onAbandon(Batch& batch, Ending ending) override;
  void onCrash(Batch& batch) override;
  bool readAtCrash(const Batch& batch, const Execution& execution);
  void decode(CheckedCall& call);
  void checkEarlyReads(const CheckedCall& call);
  void post(const Batch& batch, const Execution& execution, const Finding& finding);
  void postInterrupted(CheckedCall call, std::optional<Finding> notice);

  Timeline& timeline_;
  AddressSpace& addresses_;
  TreeMirror& mirror_;
  Outbox& outbox_;
  const std::atomic<bool>& lostTrack_;
  std::vector<CallObserver*> observers_;
  uint64_t nextExecutionId_ = 1;
  uint64_t bindsApplied_ = 0;
};

}  // namespace copyguard
