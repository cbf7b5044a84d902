// Two allocators that tell Copyguard what they do: one for the slots of a pool, and a ring for staging.
#pragma once

#include <copyguard/annotations.h>

#include <deque>
#include <stdexcept>

#include "gpu.h"

struct Slot {
  VmaVirtualAllocation allocation;
  VkDeviceAddress address;
};

class SlotPool {
 public:
  SlotPool(const Gpu& gpu, const Buffer& buffer, VkDeviceSize size)
      : guard_(copyguardOpen(gpu.device, vkGetDeviceProcAddr)), base_(buffer.address) {
    const VmaVirtualBlockCreateInfo info{.size = size};
    check(vmaCreateVirtualBlock(&info, &block_), "vmaCreateVirtualBlock");
    copyguardDeclarePool(&guard_, base_, size);
  }
  ~SlotPool() {
    vmaClearVirtualBlock(block_);
    vmaDestroyVirtualBlock(block_);
  }
  SlotPool(const SlotPool&) = delete;
  SlotPool& operator=(const SlotPool&) = delete;

  Slot allocate(VkDeviceSize size, const char* name) {
    const VmaVirtualAllocationCreateInfo info{.size = size, .alignment = 4};
    VmaVirtualAllocation allocation = VK_NULL_HANDLE;
    VkDeviceSize offset = 0;
    check(vmaVirtualAllocate(block_, &info, &allocation, &offset), name);
    copyguardAllocate(&guard_, base_ + offset, size, name);
    return {allocation, base_ + offset};
  }

  void release(const Slot& slot) {
    copyguardFree(&guard_, slot.address);
    vmaVirtualFree(block_, slot.allocation);
  }

 private:
  const CopyguardDevice guard_;
  const VkDeviceAddress base_;
  VmaVirtualBlock block_ = VK_NULL_HANDLE;
};

struct Staged {
  VkDeviceAddress address;
  char* mapped;
};

// Its parts are given back in the order in which they were taken.
class Ring {
 public:
  Ring(const Gpu& gpu, const Buffer& buffer, VkDeviceSize size)
      : guard_(copyguardOpen(gpu.device, vkGetDeviceProcAddr)), buffer_(buffer), size_(size) {
    copyguardDeclarePool(&guard_, buffer.address, size);
  }

  Staged take(VkDeviceSize size, const char* name) {
    const VkDeviceSize offset = placeFor(size);
    taken_.push_back(offset);
    head_ = offset + size;
    copyguardAllocate(&guard_, buffer_.address + offset, size, name);
    return {buffer_.address + offset, static_cast<char*>(buffer_.mapped) + offset};
  }

  void releaseOldest() {
    copyguardFree(&guard_, buffer_.address + taken_.front());
    taken_.pop_front();
  }

 private:
  VkDeviceSize placeFor(VkDeviceSize size) const {
    const VkDeviceSize tail = taken_.empty() ? size_ : taken_.front();
    const bool hasWrapped = !taken_.empty() && head_ <= tail;
    if (head_ + size <= (hasWrapped ? tail : size_)) return head_;
    if (hasWrapped || size > tail) throw std::runtime_error("the ring is full");
    return 0;
  }

  const CopyguardDevice guard_;
  const Buffer buffer_;
  const VkDeviceSize size_;
  VkDeviceSize head_ = 0;
  std::deque<VkDeviceSize> taken_;
};
