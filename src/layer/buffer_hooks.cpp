// Memory and buffers.
#include "layer/chain_copy.h"
#include "layer/hooks.h"

namespace copyguard {
namespace {

VkBufferUsageFlags2 usageOf(const VkBufferCreateInfo& info) {
  const auto* wide = vku::FindStructInPNextChain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  return wide ? wide->usage : info.usage;
}

// The transfer path reads records with vkCmdCopyBuffer, so any buffer that could hold some has to be a source.
VkBufferCreateInfo readableByTransfer(Tracker& tracker, VkBufferCreateInfo info, ChainCopy& chain) {
  const VkBufferUsageFlags2 usage = usageOf(info);
  const bool mayHoldRecords =
      (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) && !(info.flags & VK_BUFFER_CREATE_PROTECTED_BIT);
  if (!mayHoldRecords || (usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT)) return info;
  info.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
  tracker.guarded([&] {
    if (auto* wide = chain.edit<VkBufferUsageFlags2CreateInfo>(info.pNext)) {
      wide->usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
    }
  });
  return info;
}

void place(Tracker& tracker, const std::shared_ptr<Buffer>& buffer, std::shared_ptr<Memory> memory, uint64_t offset) {
  tracker.addresses.add(buffer, tracker.driver.addressOf(reinterpret_cast<VkBuffer>(buffer->handle)), std::move(memory),
                        offset);
  tracker.submissions.noteNewBuffer();
}

VKAPI_ATTR VkResult VKAPI_CALL createBuffer(VkDevice device, const VkBufferCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkBuffer* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  const VkBufferCreateInfo ours = readableByTransfer(tracker, *info, chain);
  const VkResult result = tracker.driver.vk.CreateBuffer(device, &ours, allocator, handle);
  if (result != VK_SUCCESS || !(usageOf(*info) & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)) return result;
  tracker.guarded([&] {
    const auto buffer = std::make_shared<Buffer>(*handle, info->size, usageOf(*info),
                                                 info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT);
    tracker.buffers.insert(*handle, buffer);
    if (buffer->sparse) place(tracker, buffer, nullptr, 0);
  });
  return result;
}

// Has to answer for the buffer that createBuffer would make.
template <auto Next>
VKAPI_ATTR void VKAPI_CALL getRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements* info,
                                           VkMemoryRequirements2* requirements) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  const VkBufferCreateInfo buffer = readableByTransfer(tracker, *info->pCreateInfo, chain);
  const VkDeviceBufferMemoryRequirements ours{info->sType, info->pNext, &buffer};
  (tracker.driver.vk.*Next)(device, &ours, requirements);
}

void onDestroyBuffer(Tracker& tracker, VkBuffer handle, const VkAllocationCallbacks*) {
  if (const auto buffer = tracker.buffers.take(handle)) tracker.addresses.remove(*buffer);
}

void onBind(Tracker& tracker, VkBuffer handle, VkDeviceMemory memoryHandle, VkDeviceSize offset) {
  const auto buffer = tracker.buffers.find(handle);
  auto memory = tracker.memories.find(memoryHandle);
  if (buffer && memory) place(tracker, buffer, std::move(memory), offset);
}

void onBind2(Tracker& tracker, const VkBindBufferMemoryInfo& info) {
  onBind(tracker, info.buffer, info.memory, info.memoryOffset);
}

void onAllocate(Tracker& tracker, const VkMemoryAllocateInfo* info, const VkAllocationCallbacks*,
                VkDeviceMemory* handle) {
  const auto* host = vku::FindStructInPNextChain<VkImportMemoryHostPointerInfoEXT>(info->pNext);
  const uint64_t backing = host && host->handleType ? AddressSpace::backingOfHostPointer(host->pHostPointer)
                                                    : tracker.addresses.reserveBacking(info->allocationSize);
  tracker.memories.insert(*handle, std::make_shared<Memory>(*handle, info->allocationSize, backing));
}

void onFree(Tracker& tracker, VkDeviceMemory handle, const VkAllocationCallbacks*) {
  if (const auto memory = tracker.memories.take(handle)) tracker.addresses.release(*memory);
}

}  // namespace

std::span<const Hook> bufferHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(onSuccess, AllocateMemory, onAllocate),
                                COPYGUARD_OBSERVE(before, FreeMemory, onFree),
                                Hook("vkCreateBuffer", createBuffer),
                                COPYGUARD_OBSERVE(before, DestroyBuffer, onDestroyBuffer),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirements, getRequirements),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirementsKHR, getRequirements),
                                COPYGUARD_OBSERVE(onSuccess, BindBufferMemory, onBind),
                                COPYGUARD_OBSERVE(onEachBind, BindBufferMemory2, onBind2),
                                COPYGUARD_OBSERVE(onEachBind, BindBufferMemory2KHR, onBind2)};
  return hooks;
}

}  // namespace copyguard
