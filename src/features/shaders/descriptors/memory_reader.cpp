#include "features/shaders/descriptors/memory_reader.h"

#include <cstring>
#include <utility>

namespace copyguard {

void MemoryReader::standBack(const Memory& memory) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(mappings_[&memory], {}).isOurs) {
    driver_.vk.UnmapMemory(driver_.device, reinterpret_cast<VkDeviceMemory>(memory.handle));
  }
}

void MemoryReader::noteMapped(const Memory& memory, uint64_t offset, uint64_t size, const void* data) {
  const std::scoped_lock lock(mutex_);
  mappings_[&memory] = {
      false, static_cast<const std::byte*>(data), {offset, size == VK_WHOLE_SIZE ? memory.size : offset + size}};
}

void MemoryReader::noteUnmapped(const Memory& memory) {
  const std::scoped_lock lock(mutex_);
  mappings_.erase(&memory);
}

MemoryReader::HostMapping MemoryReader::map(const Memory& memory) const {
  void* data = nullptr;
  if (!(driver_.traits.memoryTypes.at(memory.typeIndex) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) ||
      driver_.vk.MapMemory(driver_.device, reinterpret_cast<VkDeviceMemory>(memory.handle), 0, VK_WHOLE_SIZE, 0,
                           &data) != VK_SUCCESS) {
    return {};
  }
  return {true, static_cast<const std::byte*>(data), {0, memory.size}};
}

size_t MemoryReader::read(const SegmentTree& tree, VkDeviceAddress address, std::span<std::byte> out) {
  const SegmentEntry* segment = tree.find(address);
  const Buffer* buffer = segment ? segment->widest.get() : nullptr;
  const std::scoped_lock lock(mutex_);
  if (!buffer || !buffer->memory || buffer->memory->freed) return 0;
  const auto [found, isNew] = mappings_.try_emplace(buffer->memory.get());
  if (isNew) found->second = map(*buffer->memory);
  const HostMapping& mapping = found->second;
  const uint64_t offset = buffer->memoryOffset + (address - buffer->address);
  if (!mapping.offsets.meets({offset, offset + 1})) return 0;
  const size_t size = std::min<uint64_t>(out.size(), std::min(mapping.offsets.high, buffer->inMemory().high) - offset);
  std::memcpy(out.data(), mapping.data + (offset - mapping.offsets.low), size);
  return size;
}

}  // namespace copyguard
