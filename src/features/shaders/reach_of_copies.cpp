#include "features/shaders/reach_of_copies.h"

namespace copyguard {

using spirv::Reach;

void ReachOfCopies::add(const Buffer& buffer) {
  const bool mayHoldRecords = buffer.usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
  const std::scoped_lock lock(mutex_);
  largestBuffer_ = std::max<uint64_t>(largestBuffer_, buffer.size);
  if (!mayHoldRecords && !(buffer.usage & (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT))) {
    return;
  }
  if (!buffer.memory) {
    ofSparse_ = std::max(ofSparse_, mayHoldRecords ? Reach::Records : Reach::Copies);
    return;
  }
  Offsets& offsets = inMemory_[buffer.memory.get()];
  (mayHoldRecords ? offsets.records : offsets.copies).add(buffer.inMemory().low, buffer.inMemory().high);
}

void ReachOfCopies::remove(const Memory& memory) {
  const std::scoped_lock lock(mutex_);
  inMemory_.erase(&memory);
}

Reach ReachOfCopies::of(const Buffer& buffer) const {
  if (!buffer.memory) return Reach::Records;
  const std::shared_lock lock(mutex_);
  const auto found = inMemory_.find(buffer.memory.get());
  if (found == inMemory_.end()) return ofSparse_;
  const auto [low, high] = buffer.inMemory();
  if (found->second.records.meets(low, high)) return Reach::Records;
  return std::max(ofSparse_, found->second.copies.meets(low, high) ? Reach::Copies : Reach::None);
}

}  // namespace copyguard
