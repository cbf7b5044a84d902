// check_host: compares the mapped bytes that copies read, to find writes of the host's that come at the wrong time. A
// batch is kept until the application has seen it finish.
#pragma once

#include "features/host/blame.h"
#include "features/host/overwrites.h"

namespace copyguard {

class HostWatch : public Feature {
 public:
  explicit HostWatch(Tracker& tracker) : tracker_(tracker), work_(tracker), blame_(tracker, work_) {}

  WorkTime now() const { return work_.now(); }
  // After a call that may have started a batch. See Blame.
  void waitForDevice();
  // Before the mapping goes away.
  void endMapping(const Memory& memory);

 private:
  struct Watched {
    std::vector<WatchedCall> calls;
    std::shared_ptr<const CallStack> submission;
    SourceShare share;
    WorkTime submittedAt;
    size_t ended = 0;   // of the calls
    size_t polled = 0;  // of the calls, those whose end the host could see by polling memory
  };

  // host_hooks.cpp
  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;
  void onMemoryFreed(const Memory& memory, const std::shared_ptr<const CallStack>& /*stack*/) override {
    endMapping(memory);
  }

  // host_watch.cpp
  void afterChecks(CurrentCall& current) override;
  void onSubmit(Batch& batch) override;
  void onReady(Batch& batch, Readiness readiness) override;
  void onResults(CheckedCall& call) override;
  void onFinished(Batch& batch) override;
  void onSeen(const Seen& seen) override;
  void onAbandon(Batch& batch, Ending ending) override;
  void onCrash(Batch& batch) override;
  void onEnd() override { blame_.end(); }
  // Returns whether the device may yet write some records.
  bool startCalls(Watched& watched, const SegmentTree& tree, bool isLate);
  void noteSaved(const SavedBytes& bytes, const char* whyLate);
  void notePolling(const Batch& batch);
  // The locations that the unseen calls of later batches read.
  RangeSet readsAfter(const Batch& batch) const;
  void lookAtAll(bool isInsideCall);
  void endCalls(Batch& batch, CommandId end, bool wasSeen, bool isReadable = true);
  void forEachWatched(const std::function<void(Batch&, Watched&)>& visit) const;

  Tracker& tracker_;
  DeviceWork work_;
  Blame blame_;
  Overwrites overwrites_;
  std::atomic<size_t> watchedCount_ = 0;
  std::atomic<bool> isWaiting_ = false;  // a call waits for the device, or is about to
};

}  // namespace copyguard
