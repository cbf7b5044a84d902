#include "features/shaders/store_list.h"

#include <algorithm>
#include <atomic>
#include <bit>

namespace copyguard {
namespace {

// A list's memory is not cleared. So this has to be unlike any small number, and unlike the stamps that an earlier
// device of the process has left there.
uint32_t newStamp() {
  static std::atomic<uint32_t> lists;
  return ++lists * 0x9e3779b1U;
}

}  // namespace

// Powers of two let later batches have the same memory again.
uint32_t StoreBudget::capacityFor(uint64_t watchedWords, uint64_t recordWords) const {
  constexpr uint64_t kFewest = 64;
  const uint64_t share = (kMostInFlight - std::min(taken, kMostInFlight)) / 2;
  const uint64_t wanted = std::min(std::bit_ceil(watchedWords + slack), std::bit_floor(share));
  return static_cast<uint32_t>(std::min(std::max(wanted, std::bit_ceil(recordWords + kFewest)), kMostInBatch)) - 1;
}

StoreList::StoreList(BlockPool& pool, std::shared_ptr<StoreBudget> budget, uint32_t capacity)
    : memory_(pool.acquire(MemoryKind::Readback, sizeof(gpu::Store) * (uint64_t{capacity} + 1))),
      budget_(std::move(budget)),
      capacity_(capacity),
      stamp_(newStamp()) {
  budget_->taken += capacity_;
}

void StoreList::addTo(gpu::DispatchInfo& info) const {
  info.stores = memory_->address;
  info.storeCapacity = capacity_;
  info.stamp = stamp_;
}

std::span<const gpu::Store> StoreList::takeUpTo(uint32_t tag) {
  auto* all = reinterpret_cast<gpu::Store*>(memory_->mapped);
  const uint32_t first = next_;
  while (next_ <= capacity_ && std::atomic_ref(all[next_].stamp).load(std::memory_order_acquire) == stamp_ &&
         all[next_].tag < tag) {
    ++next_;
  }
  return {all + first, all + next_};
}

}  // namespace copyguard
