// Buffers and the memory behind them. What changes after binding belongs to AddressSpace and its lock.
#pragma once

#include <atomic>
#include <map>
#include <unordered_set>

#include "vulkan/objects/extent.h"
#include "vulkan/objects/keep_alive.h"
#include "vulkan/objects/object.h"
#include "vulkan/objects/occupants.h"
#include "vulkan/objects/slots.h"

namespace copyguard {

struct Buffer;
class Image;

struct Memory : Object {
  Memory(VkDeviceMemory memory, uint64_t bytes, uint64_t location)
      : Object(VK_OBJECT_TYPE_DEVICE_MEMORY, handleValue(memory)), size(bytes), backing(location) {}

  const uint64_t size;
  // Where byte 0 lies in the backing: a made-up address space in which each byte of memory has one location, however
  // many buffers alias it.
  const uint64_t backing;
  uint32_t typeIndex = 0;
  bool dedicated = false;
  mutable KeepAlive keepAlive;
  std::atomic<bool> freed = false;
  std::atomic<bool> hostMayWrite = false;  // it has been mapped, or is the host's own
  bool imported = false;
  bool isHostPointer = false;
  std::atomic<bool> exported = false;               // a handle of it has been handed out
  std::unordered_set<const Buffer*> boundBuffers;   // that have an address
  std::unordered_set<const Buffer*> recordBuffers;  // of those, the ones that no copy could write when last asked
  bool isBoundSparsely = false;                     // or has been
  Occupants occupants;
  // By offset, the images that were created to be aliased. Under the timeline's event lock.
  std::map<uint64_t, std::vector<std::weak_ptr<Image>>> aliasableImages;
  Slots<Memory> slots;  // set before the application has the handle
};

struct BoundPages {
  uint64_t size = 0;
  std::shared_ptr<Memory> memory;  // null unbinds
  uint64_t memoryOffset = 0;
};

struct Buffer : Object {
  Buffer(VkBuffer buffer, uint64_t bytes, VkBufferUsageFlags2 requestedUsage, bool isSparse)
      : Object(VK_OBJECT_TYPE_BUFFER, handleValue(buffer)), size(bytes), usage(requestedUsage), sparse(isSparse) {}

  bool hasAddress() const { return (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0; }
  uint64_t end() const { return address + size; }
  bool holds(uint64_t start, uint64_t bytes) const {
    return start >= address && start < end() && bytes <= end() - start;
  }
  // A sparse buffer has no one allocation; its reserved range stands in.
  uint64_t allocationEnd() const { return memory ? address - memoryOffset + memory->size : end(); }
  // These two are for a buffer that has `memory`: its offsets there, and its locations in the backing.
  Extent inMemory() const { return {memoryOffset, memoryOffset + size}; }
  Extent locations() const { return {memory->backing + memoryOffset, memory->backing + memoryOffset + size}; }

  const uint64_t size;
  const VkBufferUsageFlags2 usage;
  const bool sparse;
  bool gotTransferSource = false;  // from us; `usage` is what the application asked for
  bool replaysAddress = false;
  VkExternalMemoryHandleTypeFlags externalTypes = 0;
  mutable KeepAlive keepAlive;

  // Of the answer of AddressSpace::mayBeCopiedInto.
  enum class CopiedInto : uint8_t { NotAsked, Never, Perhaps };
  mutable std::atomic<CopiedInto> copiedInto = CopiedInto::NotAsked;

  uint64_t address = 0;
  uint64_t serial = 0;
  std::shared_ptr<Memory> memory;
  uint64_t memoryOffset = 0;

  std::map<uint64_t, BoundPages> bound;  // by offset in the buffer
  uint32_t bindsInDoubt = 0;
  uint64_t ownBacking = 0;      // stands in for them while a bind is in doubt
  mutable Slots<Buffer> slots;  // under the timeline's event lock
};

}  // namespace copyguard
