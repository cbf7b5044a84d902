#include "vulkan/objects/address_history.h"

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

using Kind = AddressHint::Kind;

constexpr uint64_t kNear = uint64_t{64} * 1024;
constexpr uint64_t k4GiB = uint64_t{1} << 32;

uint64_t allocationOf(const Buffer& buffer) { return buffer.memory ? buffer.memory->backing : buffer.ownBacking; }

bool isInAllocation(const Buffer* buffer, uint64_t address) {
  return buffer && address >= buffer->address - buffer->memoryOffset && address < buffer->allocationEnd();
}

std::optional<AddressHint> inBuffer(Kind kind, const SegmentTree& tree, uint64_t address) {
  const SegmentEntry* entry = tree.find(address);
  if (!entry) return std::nullopt;
  return AddressHint{kind, entry->widest, address - entry->widest->address};
}

// Puts the upper bits of each buffer's address back on, and picks the buffer whose start is then nearest. What was
// left of the address may have been extended with zeros or with its sign.
std::optional<AddressHint> beforeCutting(Kind kind, int bits, uint64_t address, const SegmentTree& tree) {
  const uint64_t step = uint64_t{1} << bits;
  if (address >= step && address >> (bits - 1) != UINT64_MAX >> (bits - 1)) return std::nullopt;
  std::optional<AddressHint> best;
  uint64_t upper = 0;
  for (int tries = 0; tries < 1024 && (tries == 0 || upper != 0); ++tries, upper += step) {
    if (!tree.find(upper)) {
      const SegmentEntry* next = tree.after(upper);
      if (!next) break;
      upper = next->segment.start / step * step;
    }
    auto hint = inBuffer(kind, tree, upper + address % step);
    if (hint && (!best || hint->distance < best->distance)) best = std::move(hint);
  }
  return best;
}

std::optional<AddressHint> nearest(uint64_t address, const std::shared_ptr<const Buffer>& below,
                                   const std::shared_ptr<const Buffer>& above) {
  const auto isNear = [&](const Buffer& buffer, uint64_t distance) {
    return distance <= std::max(kNear, buffer.size) || isInAllocation(&buffer, address);
  };
  std::optional<AddressHint> hint;
  if (below && isNear(*below, address - below->end())) hint = {Kind::PastEnd, below, address - below->end()};
  // Overruns are commoner than negative offsets, so the buffer below is preferred. The one above wins if it is far
  // nearer, or if only its allocation has the address.
  const bool prefersBelow = hint && (isInAllocation(below.get(), address) || !isInAllocation(above.get(), address));
  if (above && isNear(*above, above->address - address) &&
      (!prefersBelow || 4 * (above->address - address) < hint->distance)) {
    hint = {Kind::BeforeStart, above, above->address - address};
  }
  return hint;
}

}  // namespace

uint64_t AddressHistory::add(const Buffer& buffer, Kind how, std::shared_ptr<const CallStack> stack) {
  const std::scoped_lock lock(mutex_);
  // All at once, so that a program's memory stays flat from its first frame.
  places_.resize(kRemembered);
  formers_.resize(kRemembered);
  const size_t slot = count_ % kRemembered;
  formers_[slot] = {how,           buffer.handle,   buffer.address, buffer.size, allocationOf(buffer),
                    buffer.name(), std::move(stack)};
  places_[slot] = {buffer.address - buffer.memoryOffset, buffer.allocationEnd()};
  return ++count_;
}

// `allocation` is the one that has the address now, if that is known. The buffers of an older one are not to blame.
std::optional<AddressHint> AddressHistory::formerOwner(uint64_t address, uint64_t losses,
                                                       std::optional<uint64_t> allocation) const {
  const std::scoped_lock lock(mutex_);
  for (uint64_t number = losses; number > 0 && count_ - number < kRemembered; --number) {
    const size_t slot = (number - 1) % kRemembered;
    if (address < places_[slot].allocationStart || address >= places_[slot].allocationEnd) continue;
    const Former& former = formers_[slot];
    if (allocation.value_or(former.allocation) != former.allocation) continue;
    allocation = former.allocation;
    if (address - former.address >= former.size) continue;
    const auto buffer = std::make_shared<Object>(VK_OBJECT_TYPE_BUFFER, former.handle);
    buffer->rename(former.name.c_str());
    return AddressHint{former.how, buffer, address - former.address, former.stack};
  }
  return std::nullopt;
}

std::optional<AddressHint> AddressHistory::hintFor(uint64_t address, const SegmentTree& tree) const {
  if (!givesHints_) return std::nullopt;
  if (address == 0) return AddressHint{Kind::Null};
  const std::shared_ptr<const Buffer>& below = tree.floor(address).widest;
  const SegmentEntry* next = tree.after(address);
  const std::shared_ptr<const Buffer> above = next ? next->widest : nullptr;
  std::optional<uint64_t> allocation;
  for (const Buffer* neighbour : {below.get(), above.get()}) {
    if (isInAllocation(neighbour, address)) allocation = allocationOf(*neighbour);
  }
  if (auto hint = formerOwner(address, tree.losses, allocation)) return hint;
  if (auto hint = beforeCutting(Kind::CutTo32Bits, 32, address, tree)) return hint;
  if (auto hint = beforeCutting(Kind::CutTo48Bits, 48, address, tree)) return hint;
  if (auto hint = inBuffer(Kind::HalvesSwapped, tree, std::rotl(address, 32))) return hint;
  if (auto hint = nearest(address, below, above)) return hint;
  return address < k4GiB / 16 ? std::optional(AddressHint{Kind::Small}) : std::nullopt;
}

}  // namespace copyguard
