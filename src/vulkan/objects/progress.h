// How far a device's queues have got, as an application can learn it from a wait or a poll.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <vector>

#include "vulkan/objects/slots.h"

namespace copyguard {

struct BatchId {
  bool operator==(const BatchId&) const = default;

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

  // These two are not for everything().
  size_t queueCount() const { return last_.size(); }
  uint64_t lastOn(size_t queue) const { return queue < last_.size() ? last_[queue] : 0; }

  // Keeps only the batches that `other` has too.
  void limitTo(const Progress& other) {
    if (other.unbounded_) return;
    if (unbounded_) *this = other;
    for (size_t queue = 0; queue < last_.size(); ++queue) last_[queue] = std::min(last_[queue], other.lastOn(queue));
  }

  void include(BatchId batch) {
    if (last_.size() <= batch.queue) last_.resize(batch.queue + 1);
    last_[batch.queue] = std::max(last_[batch.queue], batch.serial);
  }

  void include(const Progress& other) {
    unbounded_ |= other.unbounded_;
    raise(last_, other.last_);
    raise(perhaps_, other.perhaps_);
  }

  // For batches that lie behind these only if another process or API has waited for them. Only widened() has them.
  void includePerhaps(const Progress& other) {
    raise(perhaps_, other.last_);
    raise(perhaps_, other.perhaps_);
  }

  Progress widened() const {
    Progress wide = *this;
    raise(wide.last_, perhaps_);
    return wide;
  }

 private:
  static void raise(std::vector<uint64_t>& serials, const std::vector<uint64_t>& to) {
    if (serials.size() < to.size()) serials.resize(to.size());
    for (size_t queue = 0; queue < to.size(); ++queue) serials[queue] = std::max(serials[queue], to[queue]);
  }

  std::vector<uint64_t> last_;
  std::vector<uint64_t> perhaps_;
  bool unbounded_ = false;
};

// A fence, event, query pool or swapchain: seeing it reached shows that some batches have run.
struct HostSyncPoint {
  static constexpr uint32_t kEventSet = 0;
  static constexpr uint32_t kEventReset = 1;

  Progress progress;  // every batch that may be behind it; under the timeline's state lock
  Slots<HostSyncPoint> slots;
  std::atomic<bool> imported = false;  // so other work may be behind it too
  bool exported = false;               // so the host may wait for it unseen
};

}  // namespace copyguard
