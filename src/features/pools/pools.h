// The pools of a device, as the application describes them through <copyguard/annotations.h>. Thread-safe.
#pragma once

#include <tuple>

#include "features/pools/freed_index.h"
#include "features/pools/pool_mirror.h"
#include "vulkan/objects/address_space.h"

namespace copyguard {

// Says which pools a batch is checked against. While it lives, Pools remembers what has been freed since.
struct PoolSnapshot {
  PoolTime submittedAt = 0;
  // Allocations count for the batch up to here. It stays kNever if we cannot tell when the batch starts.
  std::atomic<PoolTime> readyAt = kNever;
  PoolMirror::Version onDevice;  // as of submittedAt; empty if the host has to check all
};

// A time in which nothing that a copy uses should have been freed.
struct EarlyFrees {
  PoolTime after = 0;
  PoolTime until = 0;
  bool mayHaveBeenSeen = false;  // the program could have seen the copy finish, in a way that we do not see
};

class Pools {
 public:
  using Stack = std::shared_ptr<const CallStack>;

  Pools(BlockPool& blocks, AddressSpace& addresses) : addresses_(addresses), mirror_(blocks, outermost_) {}

  // These return a finding, and change nothing, if the call makes no sense. Where several pools or allocations start at
  // an address, they mean the innermost.
  std::optional<Finding> declare(uint64_t address, uint64_t size);
  std::optional<Finding> allocate(uint64_t address, uint64_t size, const char* name, Stack stack);
  std::optional<Finding> deallocate(uint64_t address, Stack stack);
  std::optional<Finding> resize(uint64_t address, uint64_t size, Stack stack);
  std::optional<Finding> reset(uint64_t address, Stack stack);
  // These end the pools in a buffer, or in all the buffers of some memory.
  void endPoolsOf(const Buffer& buffer, const Stack& stack);
  void endPoolsOf(const Memory& memory, const Stack& stack);

  // Of the allocation that starts there, or 0.
  uint64_t sizeAt(uint64_t address) const;
  bool hasAny() const { return hasAny_; }
  PoolTime now() const { return now_; }
  PoolTime lastFreeAt() const { return lastFreeAt_; }
  // For a batch whose pre-passes can check so many records against pools. Null if there is no pool.
  std::shared_ptr<PoolSnapshot> snapshot(uint64_t recordsForDevice);

 private:
  friend class PoolReader;

  static constexpr size_t kFreesKeptForHints = 4096;
  // A pool's memory, its buffer, and when it was declared.
  using Owners = std::tuple<uintptr_t, uintptr_t, PoolTime>;
  struct EndedPool {
    Extent addresses;
    PoolTime time;
  };

  // pools.cpp
  PoolTime tick();
  PoolMap& siblingsOf(const Pool& pool) { return pool.outer ? pool.outer->inner : outermost_; }
  Pool* poolOfAllocationAt(uint64_t address) const;
  PoolTime oldestSubmission() const { return snapshots_.empty() ? kNever : snapshots_.front().first; }
  void forgetOldFrees();

  // pool_frees.cpp
  static Owners ownersOf(const Buffer& buffer, PoolTime declaredAt);
  Release beginRelease(NearbyRange::Fate fate, Stack stack);
  void giveUp(Pool& pool, Extent addresses, std::unique_ptr<Allocation>&& allocation, Release&& release);
  void endPool(Pool& pool, const Release& release);
  void endPoolsBetween(const Owners& first, const Owners& last, NearbyRange::Fate fate, const Stack& stack);

  // pool_misuse.cpp
  Finding misuse(const char* call, Extent addresses, const char* reason) const;
  Finding overlapWith(const Allocation& other, const char* call, Extent addresses) const;
  Finding explainNoAllocation(const char* call, uint64_t address) const;
  std::optional<Finding> explainBadFree(uint64_t address) const;
  std::optional<Finding> explainBadReset(uint64_t address) const;
  const Freed* lastFreedAt(const Pool& pool, uint64_t address) const;
  bool isLeftByEndedPool(uint64_t address) const;

  AddressSpace& addresses_;
  mutable std::mutex mutex_;
  std::map<Owners, std::unique_ptr<Pool>> live_;
  PoolMap outermost_;
  FreedList freed_;
  // Readers bring these up to date. Old frees are in the way of a record's check, and only help to explain it.
  mutable FreedIndex freedSinceOldestSubmission_;
  mutable FreedIndex allFreed_;
  std::deque<EndedPool> ended_;  // the last pools to end
  std::deque<std::pair<PoolTime, std::weak_ptr<PoolSnapshot>>> snapshots_;
  PoolTime lastForgottenFree_ = 0;
  PoolTime lastEndAt_ = 0;
  PoolMirror mirror_;
  std::atomic<bool> hasAny_ = false;
  std::atomic<PoolTime> now_ = 0;
  std::atomic<PoolTime> lastFreeAt_ = 0;
};

// For a call of the header that makes no sense.
Finding misuseOf(const char* call, const char* reason);

}  // namespace copyguard
