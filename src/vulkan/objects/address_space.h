// The live buffers of a device, by address. Thread-safe; recording threads only read.
// A change costs O(log n) and marks a range stale; snapshot() rebuilds the segments of the stale ranges alone.
#pragma once

#include <array>
#include <shared_mutex>
#include <vector>

#include "base/ranges/range_set.h"
#include "vulkan/objects/address_history.h"

namespace copyguard {

// The buffers that hold an address and reach furthest from it, or null.
struct BuffersAt {
  std::shared_ptr<const Buffer> widest;
  std::shared_ptr<const Buffer> widestIndirect;
};

class AddressSpace {
 public:
  explicit AddressSpace(bool givesHints = true) : history_(givesHints) {}

  // These give new memory its place in the backing. Two imports of the same host bytes get the same place.
  uint64_t reserveBacking(uint64_t size);
  static uint64_t backingOfHostPointer(const void* pointer);

  // `memory` is null for a sparse buffer.
  void add(const std::shared_ptr<Buffer>& buffer, uint64_t address, std::shared_ptr<Memory> memory, uint64_t offset);
  // The stacks are for the history.
  void remove(const Buffer& buffer, const std::shared_ptr<const CallStack>& stack = nullptr);
  void release(Memory& memory, const std::shared_ptr<const CallStack>& stack = nullptr);

  void bindSparse(Buffer& buffer, uint64_t offset, const BoundPages& pages);
  // While we cannot tell whether a vkQueueBindSparse has run, its buffer counts as wholly bound and as aliasing
  // nothing.
  void changeBindsInDoubt(Buffer& buffer, int change);

  BuffersAt lookUp(uint64_t address) const;
  // The smallest buffer that holds the range, and of several the oldest; or null.
  std::shared_ptr<const Buffer> narrowestHolding(uint64_t address, uint64_t size) const;
  // Whether a valid indirect copy could write the buffer, if only through an alias. A later alias changes the answer,
  // and the buffer's `copiedInto` with it.
  bool mayBeCopiedInto(const Buffer& buffer);
  SegmentTree snapshot();
  const AddressHistory& history() const { return history_; }

 private:
  using Buffers = std::vector<std::shared_ptr<const Buffer>>;

  void unlist(const Buffer& buffer, AddressHint::Kind how, const std::shared_ptr<const CallStack>& stack);
  void markStale(const Buffer& buffer);
  Buffers buffersIn(uint64_t low, uint64_t high) const;
  void rebuild(uint64_t low, uint64_t high);

  mutable std::shared_mutex mutex_;
  // By the bit width of their size, which bounds how far back a search has to look; then by address and serial.
  std::array<std::map<std::pair<uint64_t, uint64_t>, std::shared_ptr<Buffer>>, 65> bySize_;
  std::unordered_set<const Buffer*> sparse_;
  size_t liveCount_ = 0;
  uint64_t nextSerial_ = 0;
  std::atomic<uint64_t> nextBacking_ = 1ULL << 32;
  RangeSet stale_;
  SegmentTree tree_;
  AddressHistory history_;
};

}  // namespace copyguard
