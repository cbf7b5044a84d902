// Feeds the History with batches and their results, and posts what it finds. The submission lock covers it.
#pragma once

#include "queues/queue_order.h"
#include "races/history.h"
#include "settings/settings.h"

namespace copyguard {

class HazardWatch {
 public:
  // Gets each finding, and the batch that has to finish before the application hears of it.
  using Post = std::function<void(BatchId, Finding, Origin)>;

  HazardWatch(const Settings& settings, const HandleMap<Buffer>& buffers, AddressSpace& addresses, BlockPool& pool,
              std::string deviceName, Post post);

  // Before a batch is planned, which lets its command buffers run again.
  void prepareFor(const Batch& batch);
  // After the batch has got its address tree.
  void onReady(const std::shared_ptr<Batch>& batch, Readiness readiness);
  // After executions have been collected.
  void update();
  void noteSeen(const Progress& progress);
  // For when a batch that it was given will not run.
  void forget();
  // For when barriers may go unseen.
  void stop(const char* why) { whyStopped_ = why; }

 private:
  struct Watched {
    std::shared_ptr<Batch> batch;
    std::weak_ptr<PastBatch> past;
    std::vector<PastCall*> calls;  // per execution
    size_t given = 0;
    size_t copied = 0;
  };

  void addCommands(const Batch& batch, PastBatch& past, Watched& watched);
  void report(FoundHazard hazard);
  void giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why);

  const SyncValidation mode_;
  AddressSpace& addresses_;
  const std::string deviceName_;
  const Post post_;
  History history_;
  std::deque<Watched> watched_;  // the history may still read their results
  std::atomic<const char*> whyStopped_ = nullptr;
  bool gaveUp_ = false;
};

}  // namespace copyguard
