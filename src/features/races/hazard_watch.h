// Feeds the History with batches, their results and what the host has seen, and posts what it finds. The submission
// lock covers it.
#pragma once

#include <set>

#include "base/settings/settings.h"
#include "features/pools/unseen_copies.h"
#include "features/races/front_snapshots.h"
#include "features/races/history.h"
#include "features/races/host_signals.h"
#include "timeline/queue_order.h"

namespace copyguard {

class HazardWatch {
 public:
  struct Parts {
    const Driver& driver;
    Pipelines& pipelines;
    BlockPool& pool;
    const HandleMap<Buffer>& buffers;
    AddressSpace& addresses;
    UnseenCopies& unseenCopies;  // hears of the events, queries and barriers that the host has seen
  };

  HazardWatch(const Settings& settings, const Parts& parts, std::string deviceName, PostFinding post);

  // Before a batch is planned, which lets its command buffers run again.
  void prepareFor(const Batch& batch);
  void onPlanned(Batch& batch);
  // After the batch has got its address tree.
  void onReady(const std::shared_ptr<Batch>& batch, Readiness readiness);
  // After the batch's next execution has been read.
  void onCollected(const std::shared_ptr<Batch>& batch);
  // After what its instrumented dispatches touched has been read.
  static void onShadersRead(const Batch& batch);
  // After executions have been collected.
  void update();

  void noteSeen(const Progress& progress);
  // For an event or a query that the host has read.
  void noteSeen(HostSyncPoint& syncPoint, uint32_t index);
  // For a wait for a semaphore, by the host or by a batch.
  void noteWaitFor(const Semaphore& semaphore, uint64_t value);
  // Before the host starts more work, for what it may have seen without a Vulkan call.
  void noteMaybeSeen();
  // If not, events, queries and barriers to HOST show nothing.
  bool followsHostSignals() const { return mode_ != SyncValidation::Off && !whyStopped_; }

  // For a batch that the driver has refused.
  void withdraw(const Batch& batch);
  // For when the device's state is no longer known.
  void forget();
  // For when barriers may go unseen. Thread-safe.
  void stop(const char* why) { whyStopped_ = why; }

 private:
  // A call whose results are still in the mapped memory that `batch` keeps alive.
  struct MappedCall {
    std::shared_ptr<Batch> batch;
    std::weak_ptr<PastCall> call;
  };

  void releaseMapped(const Progress& batches);
  void addCommands(const Batch& batch, PastBatch& past);
  void takeResults(const std::shared_ptr<Batch>& batch, PastBatch& past, size_t execution);
  void passOnSeen(std::shared_ptr<HostSignal> signal);
  void report(const BatchContents& batch, SearchResult result);
  void report(FoundHazard hazard);
  Origin originIn(const BatchContents& batch, const PastCall& call) const;
  // Each cause of a doubt is told once.
  bool isNew(std::string_view cause) { return causesTold_.emplace(cause).second; }
  void giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why);

  const SyncValidation mode_;
  const bool observesShaders_;
  BlockPool& pool_;
  AddressSpace& addresses_;
  UnseenCopies& unseenCopies_;
  const std::string deviceName_;
  const PostFinding post_;
  FrontSnapshots frontSnapshots_;
  HostSignals hostSignals_;
  History history_;
  std::deque<MappedCall> mappedCalls_;
  std::atomic<const char*> whyStopped_ = nullptr;
  bool hasHadCalls_ = false;
  std::set<std::string> causesTold_;
};

}  // namespace copyguard
