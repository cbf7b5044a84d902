#include "vulkan/driver/block_pool.h"

#include <vk_mem_alloc.h>

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

constexpr uint64_t kMegabyte = 1 << 20;
constexpr uint64_t kSmallestBlock = 4096;
constexpr uint64_t kBlockAlignment = 256;  // of any cache line
constexpr uint64_t kRangeAlignment = 16;
constexpr uint64_t kMostIdleBytes = 256 * kMegabyte;
constexpr uint64_t kFramesKept = 3;
constexpr size_t kMostIdleBlocks = 256;

}  // namespace

BlockPool::BlockPool(const Driver& driver, uint32_t limitMb) : driver_(driver), limit_(limitMb * kMegabyte) {}

BlockPool::~BlockPool() {
  while (!idle_.empty()) destroyOldestIdle();
  vmaDestroyAllocator(allocator_);
}

std::shared_ptr<const BufferRange> BlockPool::acquire(MemoryKind kind, uint64_t size) {
  // Rounding to a 64th lets calls of about the same size share a block.
  const Block block = obtain(kind, roundUp(size, std::max(kSmallestBlock, std::bit_floor(size) / 64)));
  const std::shared_ptr<Block> owner(new Block(block), [this](Block* done) {
    recycle(*done);
    delete done;
  });
  return {owner, &owner->slice};
}

BlockPool::Block BlockPool::obtain(MemoryKind kind, uint64_t size) {
  const std::scoped_lock lock(mutex_);
  const auto fits = std::find_if(idle_.rbegin(), idle_.rend(), [&](const Block& block) {
    return block.kind == kind && block.slice.size >= size && block.slice.size <= size + size / 2;
  });
  if (fits != idle_.rend()) {
    const Block block = *fits;
    idle_.erase(std::next(fits).base());
    idleBytes_ -= block.slice.size;
    return block;
  }
  if (totalBytes_ - idleBytes_ + size > limit_) {
    throw Unavailable(
        fmt::format("another {} KiB of scratch memory would pass max_scratch_mb={}", size / 1024, limit_ / kMegabyte));
  }
  if (size > driver_.traits.largestBuffer) {
    throw Unavailable(
        fmt::format("{} KiB of scratch memory is more than this device allows in one buffer", size / 1024));
  }
  while (totalBytes_ + size > limit_) destroyOldestIdle();
  return create(kind, size);
}

void BlockPool::createAllocator() {
  // Looking these up now would take the loader's lock inside ours; vkDestroyDevice takes them the other way round.
  const VkuDeviceDispatchTable& vk = driver_.vk;
  const VmaVulkanFunctions functions{
      .vkGetPhysicalDeviceProperties = driver_.instanceVk->GetPhysicalDeviceProperties,
      .vkGetPhysicalDeviceMemoryProperties = driver_.instanceVk->GetPhysicalDeviceMemoryProperties,
      .vkAllocateMemory = vk.AllocateMemory,
      .vkFreeMemory = vk.FreeMemory,
      .vkMapMemory = vk.MapMemory,
      .vkUnmapMemory = vk.UnmapMemory,
      .vkFlushMappedMemoryRanges = vk.FlushMappedMemoryRanges,
      .vkInvalidateMappedMemoryRanges = vk.InvalidateMappedMemoryRanges,
      .vkBindBufferMemory = vk.BindBufferMemory,
      .vkBindImageMemory = vk.BindImageMemory,
      .vkGetBufferMemoryRequirements = vk.GetBufferMemoryRequirements,
      .vkGetImageMemoryRequirements = vk.GetImageMemoryRequirements,
      .vkCreateBuffer = vk.CreateBuffer,
      .vkDestroyBuffer = vk.DestroyBuffer,
      .vkCreateImage = vk.CreateImage,
      .vkDestroyImage = vk.DestroyImage,
      .vkCmdCopyBuffer = vk.CmdCopyBuffer};
  VmaAllocatorCreateInfo info{.flags = VMA_ALLOCATOR_CREATE_EXTERNALLY_SYNCHRONIZED_BIT,
                              .physicalDevice = driver_.physicalDevice,
                              .device = driver_.device,
                              .preferredLargeHeapBlockSize = 8 * kMegabyte,
                              .pVulkanFunctions = &functions,
                              .instance = driver_.instance};
  if (driver_.traits.hasAddresses && !driver_.traits.extAddresses) {
    info.flags |= VMA_ALLOCATOR_CREATE_BUFFER_DEVICE_ADDRESS_BIT;
  }
  require(vmaCreateAllocator(&info, &allocator_), "creating the memory allocator");
}

// Not by vmaCreateBuffer, which refuses addressable buffers under VK_EXT_buffer_device_address.
BlockPool::Block BlockPool::create(MemoryKind kind, uint64_t size) {
  if (!allocator_) createAllocator();
  VkBufferCreateInfo buffer =
      driver_.bufferForAllQueues(size, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
                                           VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  if (driver_.traits.hasAddresses) buffer.usage |= VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
  Block block{.slice = {.size = size}, .kind = kind};
  require(driver_.vk.CreateBuffer(driver_.device, &buffer, nullptr, &block.slice.buffer), "creating a scratch buffer");
  totalBytes_ += size;

  VkMemoryRequirements needs;
  driver_.vk.GetBufferMemoryRequirements(driver_.device, block.slice.buffer, &needs);
  needs.alignment = std::max(needs.alignment, kBlockAlignment);
  VmaAllocationCreateInfo memory{.preferredFlags = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT};
  if (kind == MemoryKind::Readback) memory.preferredFlags = VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
  if (kind != MemoryKind::Device) {
    memory.flags = VMA_ALLOCATION_CREATE_MAPPED_BIT;
    memory.requiredFlags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  }
  VmaAllocationInfo made{};
  VkResult result = vmaAllocateMemory(allocator_, &needs, &memory, &block.allocation, &made);
  if (result == VK_SUCCESS) result = vmaBindBufferMemory(allocator_, block.allocation, block.slice.buffer);
  if (result != VK_SUCCESS) destroy(block);
  require(result, "allocating scratch memory");
  block.slice.address = driver_.addressOf(block.slice.buffer);
  block.slice.mapped = static_cast<std::byte*>(made.pMappedData);
  return block;
}

void BlockPool::recycle(const Block& block) noexcept {
  const std::scoped_lock lock(mutex_);
  try {
    idle_.push_back(block);
  } catch (const std::bad_alloc&) {
    destroy(block);
    return;
  }
  idleBytes_ += block.slice.size;
  // A program that stages a huge image does so again in its next frames, which may all be reset at once.
  largestBlock_ = std::max(largestBlock_, block.slice.size);
  const uint64_t mostIdleBytes = std::max(kMostIdleBytes, kFramesKept * largestBlock_ + kMostIdleBytes / 4);
  while (idleBytes_ > mostIdleBytes || idle_.size() > kMostIdleBlocks) destroyOldestIdle();
}

void BlockPool::destroy(const Block& block) {
  vmaDestroyBuffer(allocator_, block.slice.buffer, block.allocation);
  totalBytes_ -= block.slice.size;
}

void BlockPool::destroyOldestIdle() {
  idleBytes_ -= idle_.front().slice.size;
  destroy(idle_.front());
  idle_.pop_front();
}

BufferRange Arena::take(MemoryKind kind, uint64_t size) {
  constexpr uint64_t kLargestSharedBlock = uint64_t{128} * 1024;
  size = roundUp(size, kRangeAlignment);
  if (size > kLargestSharedBlock) return acquire(kind, size).part(0, size);
  OpenBlock& open = byKind_[static_cast<size_t>(kind)];
  if (!open.hasRoomFor(size)) {
    open = {acquire(kind, std::max(size, std::min(2 * open.range.size, kLargestSharedBlock)))};
  }
  return open.take(size);
}

BufferRange Arena::scratch(uint64_t size) {
  size = roundUp(size, kRangeAlignment);
  // Earlier calls keep the old block, so growth has to be geometric.
  if (!scratch_.hasRoomFor(size)) scratch_ = {acquire(MemoryKind::Device, std::max(size, scratch_.range.size * 3 / 2))};
  return scratch_.take(size);
}

BufferRange Arena::workspace(Workspace which, uint64_t size) {
  BufferRange& block = workspaces_[static_cast<size_t>(which)];
  if (size > block.size) block = acquire(MemoryKind::Device, std::max(size, block.size + block.size / 2));
  return block.part(0, size);
}

BufferRange Arena::acquire(MemoryKind kind, uint64_t size) { return *blocks_.emplace_back(pool_.acquire(kind, size)); }

}  // namespace copyguard
