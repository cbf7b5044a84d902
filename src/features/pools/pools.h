// The pools of a device, as the application describes them through <copyguard/annotations.h>. Thread-safe.
#pragma once

#include <deque>

#include "features/pools/pool_mirror.h"
#include "vulkan/objects/address_space.h"

namespace copyguard {

// The pools that a batch is checked against. While it lives, Pools remembers what has been freed since.
struct PoolSnapshot {
  std::shared_ptr<const PoolList> pools;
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

  Pools(BlockPool& blocks, AddressSpace& addresses) : addresses_(addresses), mirror_(blocks) {}

  // These three return a finding, and change nothing, if the call makes no sense.
  std::optional<Finding> declare(uint64_t address, uint64_t size);
  std::optional<Finding> allocate(uint64_t address, uint64_t size, const char* name, Stack stack);
  std::optional<Finding> deallocate(uint64_t address, Stack stack);
  // These end the pools in a buffer, or in all the buffers of some memory.
  void endPoolsOf(const Buffer& buffer, const Stack& stack);
  void endPoolsOf(const Memory& memory, const Stack& stack);

  bool hasAny() const { return hasAny_; }
  PoolTime now() const { return now_; }
  PoolTime lastFreeAt() const { return lastFreeAt_; }
  // Null if there is no pool.
  std::shared_ptr<PoolSnapshot> snapshot(bool forDevice);

 private:
  friend class PoolReader;

  PoolTime tick();
  void endPools(NearbyRange::Fate ending, const Stack& stack, const std::function<bool(const Buffer&)>& isGone);
  void forgetOldFrees();
  Finding misuse(const char* call, Extent addresses, const char* reason) const;
  std::optional<Finding> explainBadFree(uint64_t address) const;

  AddressSpace& addresses_;
  mutable std::mutex mutex_;
  std::shared_ptr<const PoolList> pools_ = std::make_shared<PoolList>();
  std::deque<std::unique_ptr<Allocation>> freed_;  // oldest first
  std::deque<Extent> ended_;                       // the last pools to end
  std::deque<std::pair<PoolTime, std::weak_ptr<PoolSnapshot>>> snapshots_;
  PoolTime lastForgottenFree_ = 0;
  PoolMirror mirror_;
  PoolMirror::Version mirrored_;
  PoolTime mirroredAt_ = 0;
  std::atomic<bool> hasAny_ = false;
  std::atomic<PoolTime> now_ = 0;
  std::atomic<PoolTime> lastFreeAt_ = 0;
};

// For a call of the header that makes no sense.
Finding misuseOf(const char* call, const char* reason);

}  // namespace copyguard
