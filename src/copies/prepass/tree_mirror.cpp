#include "copies/prepass/tree_mirror.h"

#include <array>
#include <bit>
#include <cstring>

namespace copyguard {
namespace {

// A multiple of any cache line, so that writing one node never touches a line that the device is reading.
constexpr uint64_t kSlotBytes = (sizeof(gpu::NodeHeader) + gpu::kNodeFanOut * sizeof(gpu::Segment) + 255) / 256 * 256;
constexpr uint64_t kSlotsPerBlock = 64;

}  // namespace

VkDeviceAddress TreeMirror::upload(const SegmentNode& node) {
  if (node.deviceCopy) return *node.deviceCopy;
  gpu::NodeHeader header{.isLeaf = node.children.empty()};
  std::array<VkDeviceAddress, gpu::kNodeFanOut> children{};
  for (const auto& child : node.children) {
    children[header.count] = upload(*child);
    header.starts[header.count++] = child->start;
  }

  const std::shared_ptr<BufferRange> slot(new BufferRange(takeSlot()), [this](BufferRange* done) {
    const std::scoped_lock lock(mutex_);
    freeSlots_.push_back(*done);
    delete done;
  });
  std::byte* body = slot->mapped + sizeof(header);
  if (!header.isLeaf) std::memcpy(body, children.data(), sizeof(children));
  for (const SegmentEntry& entry : node.entries) {
    std::memcpy(body + header.count * sizeof(gpu::Segment), &entry.segment, sizeof(gpu::Segment));
    header.starts[header.count++] = entry.segment.start;
  }
  std::memcpy(slot->mapped, &header, sizeof(header));
  node.deviceCopy = {slot, &slot->address};
  return slot->address;
}

BufferRange TreeMirror::takeSlot() {
  const std::scoped_lock lock(mutex_);
  if (freeSlots_.empty()) {
    // Room for every slot there is, so that giving one back cannot throw.
    freeSlots_.reserve(std::bit_ceil((blocks_.size() + 1) * kSlotsPerBlock));
    const BufferRange& block = *blocks_.emplace_back(pool_.acquire(MemoryKind::Upload, kSlotsPerBlock * kSlotBytes));
    for (uint64_t i = 0; i < kSlotsPerBlock; ++i) freeSlots_.push_back(block.part(i * kSlotBytes, kSlotBytes));
  }
  const BufferRange slot = freeSlots_.back();
  freeSlots_.pop_back();
  return slot;
}

}  // namespace copyguard
