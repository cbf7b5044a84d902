// The copies that were submitted while there were pools, until the application has seen them finish. Only then is it
// known what was freed too early, and by then the records have been read. The submission lock covers it.
#pragma once

#include "features/pools/pools.h"
#include "timeline/batch.h"

namespace copyguard {

class UnseenCopies {
 public:
  // Gets an execution during which something was freed.
  using CheckFrees = std::function<void(const Batch&, size_t execution, EarlyFrees)>;

  UnseenCopies(const Pools& pools, CheckFrees checkFrees) : pools_(pools), checkFrees_(std::move(checkFrees)) {}

  void add(const std::shared_ptr<Batch>& batch);
  // Thread-safe.
  bool hasAny() const { return hasAny_; }

  // After a wait for these batches. An execution that has not finished cannot have been seen to, whatever they are.
  void noteSeen(const Progress& batches);
  // For an event, a query or a barrier to HOST in the last of these batches, after so many of its executions.
  void noteSeen(const Progress& batches, BatchId last, size_t executions);
  // The same for a point that the host could see from `time` on without a Vulkan call, if it does that at all.
  void noteVisible(const Progress& batches, BatchId last, size_t executions, PoolTime time);
  // For when such points are not followed, so that any execution that has started may have been seen to finish.
  void noteStartedAsVisible(const std::function<bool(const Batch&, size_t)>& hasStarted);
  // After executions have been read.
  void update();
  // For the end of the device or the process: no free comes later.
  void checkAll();
  // For a batch that the driver has refused.
  void withdraw(const Batch& failed);

  // Whether a free may now go unnoticed, because too many copies were unseen. It says so only once.
  bool takeDoubt();

 private:
  struct Watched {
    std::shared_ptr<Batch> batch;      // which keeps its results
    std::vector<PoolTime> seenAt;      // of its first executions
    std::vector<PoolTime> visibleAt;   // likewise
    const char* whyVisible = nullptr;  // null if that is for host_polls_memory to decide
    size_t checked = 0;
  };

  // `count` gives how many executions of a batch are meant.
  void forEachReached(auto count, auto mark);
  void markSeen(auto count);
  void markSeen(Watched& watched, size_t executions) const;
  void check(Watched& watched, size_t executions) const;

  const Pools& pools_;
  const CheckFrees checkFrees_;
  std::map<size_t, std::deque<Watched>> byQueue_;
  std::optional<Progress> dropped_;  // those that we stopped watching, until they are seen
  bool saidDoubt_ = false;
  std::atomic<bool> hasAny_ = false;
};

}  // namespace copyguard
