// Memory and buffers.
#include "chains/chain_copy.h"
#include "layer/hooks.h"

namespace copyguard {
namespace {

VkBufferUsageFlags2 usageOf(const VkBufferCreateInfo& info) {
  const auto* wide = vku::FindStructInPNextChain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  return wide ? wide->usage : info.usage;
}

bool replaysAddress(const VkBufferCreateInfo& info) {
  return info.flags & (VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT |
                       VK_BUFFER_CREATE_DESCRIPTOR_BUFFER_CAPTURE_REPLAY_BIT_EXT);
}

VkExternalMemoryHandleTypeFlags externalTypesOf(const VkBufferCreateInfo& info) {
  const auto* external = vku::FindStructInPNextChain<VkExternalMemoryBufferCreateInfo>(info.pNext);
  return external ? external->handleTypes : 0;
}

// The transfer path cannot alias a sparse or dedicated buffer. This says whether it is worth changing such a one, and
// allowed: a buffer that is external or replayed has to match its twin.
bool needsHelpToBeRead(const DeviceTraits& traits, VkBufferUsageFlags2 usage, bool mustStayAsCreated) {
  constexpr VkBufferUsageFlags2 kForRecords =
      VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
  return traits.expectsHostChecks && !mustStayAsCreated &&
         (usage & (kForRecords | VK_BUFFER_USAGE_TRANSFER_SRC_BIT)) == kForRecords;
}

VkBufferCreateInfo readableIfSparse(Tracker& tracker, VkBufferCreateInfo info, ChainCopy& chain) {
  if (!(info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) ||
      !needsHelpToBeRead(tracker.driver.traits, usageOf(info), replaysAddress(info) || externalTypesOf(info) != 0)) {
    return info;
  }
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
  tracker.submissions.noteBuffersChanged();
}

VKAPI_ATTR VkResult VKAPI_CALL createBuffer(VkDevice device, const VkBufferCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkBuffer* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  const VkBufferCreateInfo ours = readableIfSparse(tracker, *info, chain);
  const VkResult result = tracker.driver.vk.CreateBuffer(device, &ours, allocator, handle);
  // A buffer with no address matters only as an alias that a direct command may use.
  const bool hasAddress = usageOf(*info) & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
  const bool mayAlias = !(info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) &&
                        tracker.instance.reporter.settings().validateSync != SyncValidation::Off;
  if (result != VK_SUCCESS || !(hasAddress || mayAlias)) return result;
  if (hasAddress && (usageOf(*info) & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)) tracker.logged.hasRecordBuffers = true;
  tracker.guarded([&] {
    const auto buffer = std::make_shared<Buffer>(*handle, info->size, usageOf(*info),
                                                 info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT);
    buffer->gotTransferSource = usageOf(ours) != buffer->usage;
    buffer->replaysAddress = replaysAddress(*info);
    buffer->externalTypes = externalTypesOf(*info);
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
  const VkBufferCreateInfo buffer = readableIfSparse(tracker, *info->pCreateInfo, chain);
  const VkDeviceBufferMemoryRequirements ours{info->sType, info->pNext, &buffer};
  (tracker.driver.vk.*Next)(device, &ours, requirements);
}

std::shared_ptr<Buffer> forgetBuffer(Tracker& tracker, VkBuffer handle) {
  auto buffer = tracker.buffers.take(handle);
  if (!buffer || !buffer->hasAddress()) return nullptr;
  tracker.addresses.remove(*buffer, tracker.instance.stack());
  return buffer;
}

std::shared_ptr<Memory> forgetMemory(Tracker& tracker, VkDeviceMemory handle) {
  auto memory = tracker.memories.take(handle);
  if (memory) tracker.addresses.release(*memory, tracker.instance.stack());
  return memory;
}

// The address is dead from here on, but the driver keeps an object that the transfer path has yet to read.
template <auto Next, auto Forget, typename Handle>
VKAPI_ATTR void VKAPI_CALL destroy(VkDevice device, Handle handle, const VkAllocationCallbacks* allocator) {
  Tracker& tracker = *deviceOf(device).tracker;
  const auto callDown = [next = tracker.driver.vk.*Next, device, handle,
                         callbacks = allocator ? std::optional(*allocator) : std::nullopt] {
    next(device, handle, callbacks ? &*callbacks : nullptr);
  };
  bool postponed = false;
  tracker.guarded([&] {
    const auto object = Forget(tracker, handle);
    if (!object) return;
    tracker.submissions.noteBuffersChanged();
    if (object->keepAlive.isHeld()) tracker.submissions.poll();
    postponed = object->keepAlive.postpone(callDown);
  });
  if (!postponed) callDown();
}

void onBind(Tracker& tracker, VkBuffer handle, VkDeviceMemory memoryHandle, VkDeviceSize offset) {
  const auto buffer = tracker.buffers.find(handle);
  auto memory = tracker.memories.find(memoryHandle);
  if (!buffer || !memory) return;
  if (buffer->hasAddress()) return place(tracker, buffer, std::move(memory), offset);
  buffer->memory = std::move(memory);
  buffer->memoryOffset = offset;
}

void onBind2(Tracker& tracker, const VkBindBufferMemoryInfo& info) {
  onBind(tracker, info.buffer, info.memory, info.memoryOffset);
}

// Only an external buffer can require an allocation of its own; for any other it is a hint.
VkMemoryAllocateInfo aliasable(Tracker& tracker, VkMemoryAllocateInfo info, ChainCopy& chain) {
  const auto* dedicated = vku::FindStructInPNextChain<VkMemoryDedicatedAllocateInfo>(info.pNext);
  const auto buffer = dedicated ? tracker.buffers.find(dedicated->buffer) : nullptr;
  if (buffer &&
      needsHelpToBeRead(tracker.driver.traits, buffer->usage, buffer->replaysAddress || buffer->externalTypes != 0)) {
    tracker.guarded([&] {
      if (auto* ours = chain.edit<VkMemoryDedicatedAllocateInfo>(info.pNext)) ours->buffer = VK_NULL_HANDLE;
    });
  }
  return info;
}

VKAPI_ATTR VkResult VKAPI_CALL allocateMemory(VkDevice device, const VkMemoryAllocateInfo* asked,
                                              const VkAllocationCallbacks* allocator, VkDeviceMemory* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  const VkMemoryAllocateInfo info = aliasable(tracker, *asked, chain);
  const VkResult result = tracker.driver.vk.AllocateMemory(device, &info, allocator, handle);
  if (result != VK_SUCCESS) return result;
  tracker.guarded([&] {
    const auto* host = vku::FindStructInPNextChain<VkImportMemoryHostPointerInfoEXT>(info.pNext);
    const auto* dedicated = vku::FindStructInPNextChain<VkMemoryDedicatedAllocateInfo>(info.pNext);
    const auto* dedicatedNv = vku::FindStructInPNextChain<VkDedicatedAllocationMemoryAllocateInfoNV>(info.pNext);
    const uint64_t backing = host && host->handleType ? AddressSpace::backingOfHostPointer(host->pHostPointer)
                                                      : tracker.addresses.reserveBacking(info.allocationSize);
    const auto memory = std::make_shared<Memory>(*handle, info.allocationSize, backing);
    memory->typeIndex = info.memoryTypeIndex;
    memory->dedicated = (dedicated && dedicated->buffer) || (dedicatedNv && dedicatedNv->buffer);
    memory->hostMayWrite = host && host->handleType;
    tracker.memories.insert(*handle, memory);
  });
  return result;
}

void noteMapped(Tracker& tracker, VkDeviceMemory handle) {
  if (const auto memory = tracker.memories.find(handle)) memory->hostMayWrite = true;
}

void onMap(Tracker& tracker, VkDeviceMemory memory, VkDeviceSize, VkDeviceSize, VkMemoryMapFlags, void**) {
  noteMapped(tracker, memory);
}

void onMap2(Tracker& tracker, const VkMemoryMapInfo* info, void**) { noteMapped(tracker, info->memory); }

}  // namespace

std::span<const Hook> bufferHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{Hook("vkAllocateMemory", allocateMemory),
                                Hook("vkFreeMemory", destroy<&Dispatch::FreeMemory, forgetMemory, VkDeviceMemory>),
                                COPYGUARD_OBSERVE(onSuccess, MapMemory, onMap),
                                COPYGUARD_OBSERVE(onSuccess, MapMemory2, onMap2),
                                COPYGUARD_OBSERVE(onSuccess, MapMemory2KHR, onMap2),
                                Hook("vkCreateBuffer", createBuffer),
                                Hook("vkDestroyBuffer", destroy<&Dispatch::DestroyBuffer, forgetBuffer, VkBuffer>),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirements, getRequirements),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirementsKHR, getRequirements),
                                COPYGUARD_OBSERVE(onSuccess, BindBufferMemory, onBind),
                                COPYGUARD_OBSERVE(onEachBind, BindBufferMemory2, onBind2),
                                COPYGUARD_OBSERVE(onEachBind, BindBufferMemory2KHR, onBind2)};
  return hooks;
}

}  // namespace copyguard
