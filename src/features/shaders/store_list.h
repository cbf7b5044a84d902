// The stores of one batch's shaders to memory that may hold records. Used under the timeline's event lock.
#pragma once

#include <span>

#include "features/shaders/spirv/observation_layout.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

// Shares the room for stores among the batches in flight.
struct StoreBudget {
  static constexpr uint64_t kMostInBatch = 1 << 20;
  static constexpr uint64_t kMostInFlight = 1 << 20;

  // `watchedWords` might all be written, and `recordWords` are those of the batch's own calls.
  uint32_t capacityFor(uint64_t watchedWords, uint64_t recordWords) const;

  uint64_t slack = 1 << 15;  // for words that are written often
  uint64_t taken = 0;
};

class StoreList {
 public:
  // Throws Unavailable.
  StoreList(BlockPool& pool, std::shared_ptr<StoreBudget> budget, uint32_t capacity);
  ~StoreList() { budget_->taken -= capacity_; }
  StoreList(const StoreList&) = delete;
  StoreList& operator=(const StoreList&) = delete;

  void addTo(gpu::DispatchInfo& info) const;
  // Those that have not been taken yet. All shaders before this tag have to have finished, and no later one may have
  // started before that.
  std::span<const gpu::Store> takeUpTo(uint32_t tag);
  // Whether some of the shaders that takeUpTo() was asked about have found no room.
  bool hasOverflowed() const { return next_ > capacity_; }

 private:
  const std::shared_ptr<const BufferRange> memory_;
  const std::shared_ptr<StoreBudget> budget_;
  const uint32_t capacity_;
  const uint32_t stamp_;
  uint32_t next_ = 0;
};

}  // namespace copyguard
