// How far a device's queues have got, as an application can learn it from a wait or a poll.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <vector>

namespace copyguard {

struct BatchId {
  size_t queue = 0;
  uint64_t serial = 0;  // counts from 1 on each queue
};

// A set of batches that has, with each, all the earlier ones of its queue.
class Progress {
 public:
  static Progress everything() {
    Progress all;
    all.unbounded_ = true;
    return all;
  }

  bool covers(BatchId batch) const {
    return unbounded_ || (batch.queue < last_.size() && batch.serial <= last_[batch.queue]);
  }

  bool covers(const Progress& other) const {
    for (size_t queue = 0; queue < other.last_.size(); ++queue) {
      if (other.last_[queue] != 0 && !covers(BatchId{queue, other.last_[queue]})) return false;
    }
    return unbounded_ || !other.unbounded_;
  }

  bool isEverything() const { return unbounded_; }

  void include(BatchId batch) {
    if (last_.size() <= batch.queue) last_.resize(batch.queue + 1);
    last_[batch.queue] = std::max(last_[batch.queue], batch.serial);
  }

  void include(const Progress& other) {
    unbounded_ |= other.unbounded_;
    for (size_t queue = 0; queue < other.last_.size(); ++queue) include(BatchId{queue, other.last_[queue]});
  }

 private:
  std::vector<uint64_t> last_;
  bool unbounded_ = false;
};

// A fence, event, query pool or swapchain: seeing it reached shows that some batches have run.
struct HostSyncPoint {
  Progress progress;                   // under the submission lock
  std::atomic<bool> imported = false;  // so any work may be behind it
  bool exported = false;               // so the host may wait for it unseen
};

}  // namespace copyguard
