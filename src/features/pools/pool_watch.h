// Checks copies against what the application has said through <copyguard/annotations.h>. A batch that was submitted
// while there were pools is kept until the application has seen it finish: only then is it known what was freed too
// early.
#pragma once

#include "features/pools/annotation_checks.h"
#include "tracking/current_call.h"

namespace copyguard {

class PoolWatch : public Feature {
 public:
  explicit PoolWatch(Tracker& tracker) : pools(tracker.pool, tracker.addresses), tracker_(tracker) {}

  // Before an allocation is freed or shrunk, or a pool ends, for what the application may have seen without a Vulkan
  // call.
  void prepareForFree();

  Pools pools;

 private:
  struct Watched {
    std::shared_ptr<PoolSnapshot> pools;
    std::vector<PoolTime> seenAt;     // of its first executions
    std::vector<PoolTime> visibleAt;  // likewise, if the host polls memory
    size_t checked = 0;
    bool isKept = true;
  };
  struct SubmittedAt {
    PoolTime time;
  };

  // annotation_hooks.cpp
  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;

  // pool_watch.cpp
  void onBufferDestroyed(const Buffer& buffer, const Pools::Stack& stack) override;
  void onMemoryFreed(const Memory& memory, const Pools::Stack& stack) override;
  void onCopy(CurrentCall& current) override;
  void beforeChecks(CurrentCall& current) override;
  void onSubmit(Batch& batch) override;
  void onReady(Batch& batch, Readiness readiness) override;
  void onFindings(CheckedCall& call) override;
  void addFindings(CheckedCall& call, const EarlyFrees* frees);

  // early_frees.cpp
  void onSeen(const Seen& seen) override;
  void onReached(Batch& batch, CommandId /*id*/) override { checkSeenFrees(batch); }
  void onFinished(Batch& batch) override;
  void onAbandon(Batch& batch, Ending ending) override;
  // A buffer that was destroyed too early may be what has crashed.
  void onCrash(Batch& batch) override { checkAllFrees(batch); }
  static Watched* watchedOf(const Batch& batch);
  void markSeen(Watched& watched, size_t executions) const;
  void checkSeenFrees(Batch& batch);
  void checkAllFrees(Batch& batch);
  void checkFrees(Batch& batch, Watched& watched, size_t executions);
  void release(Batch& batch, Watched& watched);

  Tracker& tracker_;
  std::atomic<size_t> watchedCount_ = 0;
  std::optional<Progress> dropped_;  // those that we stopped watching, until they are seen
  std::atomic<bool> hasDropped_ = false;
  ReportedResets reportedResets_;
};

}  // namespace copyguard
