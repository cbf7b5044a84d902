#include "tracking/buffers.h"

#include "vulkan/objects/buffer_create_info.h"

namespace copyguard {
namespace {

void addToAddressSpace(Tracker& tracker, const std::shared_ptr<Buffer>& buffer, std::shared_ptr<Memory> memory,
                       uint64_t offset) {
  tracker.addresses.add(buffer, tracker.driver.addressOf(reinterpret_cast<VkBuffer>(buffer->handle)), std::move(memory),
                        offset);
  tracker.tell(&Feature::onBufferBound, buffer);
  tracker.copies.noteBuffersChanged();
}

bool importsMemory(const void* chain) {
  for (const auto* next = static_cast<const VkBaseInStructure*>(chain); next; next = next->pNext) {
    // These all start as VkImportMemoryFdInfoKHR does. A type of 0 imports nothing.
    if (next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR ||
        next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT ||
        next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR ||
        next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_NV) {
      if (reinterpret_cast<const VkImportMemoryFdInfoKHR*>(next)->handleType != 0) return true;
    }
  }
  return false;
}

}  // namespace

void noteMemoryAllocated(Tracker& tracker, const VkMemoryAllocateInfo& info, VkDeviceMemory handle) {
  const auto* host = vku::FindStructInPNextChain<VkImportMemoryHostPointerInfoEXT>(info.pNext);
  const auto* dedicated = vku::FindStructInPNextChain<VkMemoryDedicatedAllocateInfo>(info.pNext);
  const auto* dedicatedNv = vku::FindStructInPNextChain<VkDedicatedAllocationMemoryAllocateInfoNV>(info.pNext);
  const uint64_t backing = host && host->handleType ? AddressSpace::backingOfHostPointer(host->pHostPointer)
                                                    : tracker.addresses.reserveBacking(info.allocationSize);
  const auto memory = std::make_shared<Memory>(handle, info.allocationSize, backing);
  memory->typeIndex = info.memoryTypeIndex;
  memory->dedicated = (dedicated && dedicated->buffer) || (dedicatedNv && dedicatedNv->buffer);
  memory->hostMayWrite = memory->isHostPointer = host && host->handleType;
  memory->imported = importsMemory(info.pNext);
  tracker.memories.insert(handle, memory);
}

void noteExported(Tracker& tracker, VkDeviceMemory handle) {
  if (const auto memory = tracker.memories.find(handle)) memory->exported = true;
}

void noteMapped(Tracker& tracker, VkDeviceMemory handle) {
  if (const auto memory = tracker.memories.find(handle)) memory->hostMayWrite = true;
}

void noteBufferCreated(Tracker& tracker, const VkBufferCreateInfo& asked, const VkBufferCreateInfo& created,
                       VkBuffer handle) {
  const VkBufferUsageFlags2 usage = usageOf(asked);
  const bool sparse = asked.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
  // A buffer with no address matters only as an alias that a direct command or a shader may use.
  const bool hasAddress = usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
  const bool mayAlias = !sparse && tracker.keepsAllBuffers;
  if (!hasAddress && !mayAlias) return;
  const auto buffer = std::make_shared<Buffer>(handle, asked.size, usage, sparse);
  buffer->gotTransferSource = usageOf(created) != usage;
  buffer->replaysAddress = replaysAddress(asked);
  buffer->externalTypes = externalTypesOf(asked);
  tracker.buffers.insert(handle, buffer);
  if (sparse) addToAddressSpace(tracker, buffer, nullptr, 0);
}

void noteBufferBound(Tracker& tracker, VkBuffer handle, VkDeviceMemory memoryHandle, VkDeviceSize offset) {
  const auto buffer = tracker.buffers.find(handle);
  auto memory = tracker.memories.find(memoryHandle);
  if (!buffer || !memory) return;
  if (buffer->hasAddress()) return addToAddressSpace(tracker, buffer, std::move(memory), offset);
  memory->occupants.add(offset, buffer->size, buffer);
  buffer->memory = std::move(memory);
  buffer->memoryOffset = offset;
}

std::shared_ptr<Buffer> forgetBuffer(Tracker& tracker, VkBuffer handle) {
  auto buffer = tracker.buffers.take(handle);
  if (buffer && buffer->memory && !buffer->hasAddress()) {
    buffer->memory->occupants.remove(buffer->memoryOffset, *buffer);
  }
  if (!buffer || !buffer->hasAddress()) return nullptr;
  const auto stack = tracker.instance.stack();
  tracker.addresses.remove(*buffer, stack);
  tracker.tell(&Feature::onBufferDestroyed, *buffer, stack);
  return buffer;
}

std::shared_ptr<Memory> forgetMemory(Tracker& tracker, VkDeviceMemory handle) {
  auto memory = tracker.memories.take(handle);
  if (!memory) return nullptr;
  const auto stack = tracker.instance.stack();
  tracker.addresses.release(*memory, stack);
  tracker.tell(&Feature::onMemoryFreed, *memory, stack);
  return memory;
}

}  // namespace copyguard
