#include "vulkan/objects/address_space.h"

#include <algorithm>
#include <bit>

#include "vulkan/objects/segments.h"

namespace copyguard {
namespace {

// Splits the bound pages that `offset` lies inside, if any.
void splitPagesAt(std::map<uint64_t, BoundPages>& bound, uint64_t offset) {
  const auto after = bound.lower_bound(offset);
  if (after == bound.begin()) return;
  auto& [start, pages] = *std::prev(after);
  const uint64_t kept = offset - start;
  if (kept >= pages.size) return;
  bound.emplace(offset, BoundPages{pages.size - kept, pages.memory, pages.memoryOffset + kept});
  pages.size = kept;
}

// Both are bound to the same memory.
bool letsCopiesInto(const Buffer& alias, const Buffer& buffer) {
  return (alias.usage & VK_BUFFER_USAGE_TRANSFER_DST_BIT) && alias.inMemory().meets(buffer.inMemory());
}

void exposeRecordBuffers(Memory& memory, auto isExposed) {
  std::erase_if(memory.recordBuffers, [&](const Buffer* records) {
    if (isExposed(*records)) records->copiedInto = Buffer::CopiedInto::Perhaps;
    return records->copiedInto == Buffer::CopiedInto::Perhaps;
  });
}

}  // namespace

uint64_t AddressSpace::reserveBacking(uint64_t size) {
  // Dense and aligned, because the overlap bitmap is indexed by location.
  constexpr uint64_t kAlignment = 1 << 16;
  return nextBacking_.fetch_add((size + kAlignment - 1) / kAlignment * kAlignment);
}

uint64_t AddressSpace::backingOfHostPointer(const void* pointer) {
  return (1ULL << 63) | reinterpret_cast<uintptr_t>(pointer);
}

void AddressSpace::add(const std::shared_ptr<Buffer>& buffer, uint64_t address, std::shared_ptr<Memory> memory,
                       uint64_t offset) {
  const std::scoped_lock lock(mutex_);
  if (address == 0 || buffer->address != 0) return;
  buffer->address = address;
  buffer->serial = ++nextSerial_;
  buffer->memory = std::move(memory);
  buffer->memoryOffset = offset;
  if (buffer->memory) {
    buffer->memory->boundBuffers.insert(buffer.get());
    exposeRecordBuffers(*buffer->memory, [&](const Buffer& records) { return letsCopiesInto(*buffer, records); });
  } else {
    buffer->ownBacking = reserveBacking(buffer->size);
    sparse_.insert(buffer.get());
  }
  bySize_[std::bit_width(buffer->size)].emplace(std::pair(address, buffer->serial), buffer);
  ++liveCount_;
  markStale(*buffer);
}

void AddressSpace::remove(const Buffer& buffer, const std::shared_ptr<const CallStack>& stack) {
  const std::scoped_lock lock(mutex_);
  if (buffer.memory) {
    buffer.memory->boundBuffers.erase(&buffer);
    buffer.memory->recordBuffers.erase(&buffer);
  }
  sparse_.erase(&buffer);
  unlist(buffer, AddressHint::Kind::Destroyed, stack);
}

void AddressSpace::release(Memory& memory, const std::shared_ptr<const CallStack>& stack) {
  const std::scoped_lock lock(mutex_);
  memory.freed = true;
  for (const Buffer* buffer : memory.boundBuffers) unlist(*buffer, AddressHint::Kind::MemoryFreed, stack);
  memory.boundBuffers.clear();
  memory.recordBuffers.clear();
  for (const Buffer* buffer : sparse_) {
    const auto usesIt = [&](const auto& pages) { return pages.second.memory.get() == &memory; };
    if (std::ranges::any_of(buffer->bound, usesIt)) markStale(*buffer);
  }
}

void AddressSpace::bindSparse(Buffer& buffer, uint64_t offset, const BoundPages& pages) {
  const std::scoped_lock lock(mutex_);
  splitPagesAt(buffer.bound, offset);
  splitPagesAt(buffer.bound, offset + pages.size);
  buffer.bound.erase(buffer.bound.lower_bound(offset), buffer.bound.lower_bound(offset + pages.size));
  if (pages.memory && pages.size != 0) {
    buffer.bound.emplace(offset, pages);
    pages.memory->isBoundSparsely = true;
    const Extent bound{pages.memoryOffset, pages.memoryOffset + pages.size};
    exposeRecordBuffers(*pages.memory, [&](const Buffer& records) { return bound.meets(records.inMemory()); });
  }
  markStale(buffer);
}

bool AddressSpace::mayBeCopiedInto(const Buffer& buffer) {
  // Beyond this, the searches for aliases would take longer than a shared pre-pass saves.
  constexpr size_t kMostNeighbours = 4096;
  if (buffer.copiedInto == Buffer::CopiedInto::NotAsked) {
    const std::scoped_lock lock(mutex_);
    Memory* memory = buffer.memory.get();
    const bool isSafe =
        memory && !memory->imported && buffer.externalTypes == 0 && !memory->isBoundSparsely &&
        memory->boundBuffers.contains(&buffer) && memory->boundBuffers.size() <= kMostNeighbours &&
        std::ranges::none_of(memory->boundBuffers, [&](const Buffer* other) { return letsCopiesInto(*other, buffer); });
    if (isSafe) memory->recordBuffers.insert(&buffer);
    buffer.copiedInto = isSafe ? Buffer::CopiedInto::Never : Buffer::CopiedInto::Perhaps;
  }
  return buffer.copiedInto == Buffer::CopiedInto::Perhaps;
}

void AddressSpace::changeBindsInDoubt(Buffer& buffer, int change) {
  const std::scoped_lock lock(mutex_);
  buffer.bindsInDoubt += change;
  markStale(buffer);
}

BuffersAt AddressSpace::lookUp(uint64_t address) const {
  const std::shared_lock lock(mutex_);
  BuffersAt found;
  for (const auto& buffer : buffersIn(address, address + 1)) {
    keepWider(found.widest, buffer);
    if (buffer->usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT) keepWider(found.widestIndirect, buffer);
  }
  return found;
}

std::shared_ptr<const Buffer> AddressSpace::narrowestHolding(uint64_t address, uint64_t size) const {
  const std::shared_lock lock(mutex_);
  Buffers holders = buffersIn(address, address + 1);
  std::erase_if(holders, [&](const auto& buffer) { return !buffer->holds(address, size); });
  if (holders.empty()) return nullptr;
  return std::ranges::min(holders, {}, [](const auto& buffer) { return std::pair(buffer->size, buffer->serial); });
}

SegmentTree AddressSpace::snapshot() {
  const std::scoped_lock lock(mutex_);
  for (const auto& [low, high] : stale_) rebuild(low, high);
  stale_.clear();
  return tree_;
}

void AddressSpace::unlist(const Buffer& buffer, AddressHint::Kind how, const std::shared_ptr<const CallStack>& stack) {
  auto& buffers = bySize_[std::bit_width(buffer.size)];
  const auto listed = buffers.find({buffer.address, buffer.serial});
  if (listed == buffers.end()) return;
  markStale(buffer);
  tree_.losses = history_.add(buffer, how, stack);
  --liveCount_;
  buffers.erase(listed);
}

void AddressSpace::markStale(const Buffer& buffer) {
  if (buffer.address == 0) return;
  stale_.add(buffer.address, buffer.end());
  // Past this many ranges one rebuild is cheaper, and the set stays bounded in a program that never copies.
  if (stale_.size() > 64 + liveCount_ / 8) stale_.add(1, gpu::kNoAddress);
}

AddressSpace::Buffers AddressSpace::buffersIn(uint64_t low, uint64_t high) const {
  Buffers found;
  for (size_t width = 1; width < bySize_.size(); ++width) {
    const auto& buffers = bySize_[width];
    if (buffers.empty()) continue;
    const uint64_t largest = gpu::kNoAddress >> (64 - width);
    auto entry = buffers.lower_bound({low - std::min(low, largest), 0});
    for (; entry != buffers.end() && entry->first.first < high; ++entry) {
      if (entry->second->end() > low) found.push_back(entry->second);
    }
  }
  std::ranges::sort(found, {}, [](const auto& buffer) { return std::pair(buffer->address, buffer->serial); });
  return found;
}

void AddressSpace::rebuild(uint64_t low, uint64_t high) {
  // The segments at both edges are rebuilt whole, which also joins what a destroyed buffer had split.
  if (const SegmentEntry* before = tree_.find(low - 1)) low = before->segment.start;
  if (const SegmentEntry* after = tree_.find(high)) high = after->segment.end;
  tree_.replace(low, high, segmentsOf(buffersIn(low, high), low, high));
}

}  // namespace copyguard
