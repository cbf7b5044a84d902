// Memory and buffers.
#include "copies/prepass/readable_buffers.h"
#include "layer/core_hooks.h"
#include "tracking/buffers.h"

namespace copyguard {
namespace {

VKAPI_ATTR VkResult VKAPI_CALL createBuffer(VkDevice device, const VkBufferCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkBuffer* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  VkBufferCreateInfo ours = *info;
  tracker.guarded([&] { makeReadableIfSparse(tracker.driver.traits, ours, chain); });
  const VkResult result = tracker.driver.vk.CreateBuffer(device, &ours, allocator, handle);
  if (result == VK_SUCCESS) tracker.guarded([&] { noteBufferCreated(tracker, *info, ours, *handle); });
  return result;
}

// Has to answer for the buffer that createBuffer would make.
template <auto Next>
VKAPI_ATTR void VKAPI_CALL getRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements* info,
                                           VkMemoryRequirements2* requirements) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  VkBufferCreateInfo buffer = *info->pCreateInfo;
  tracker.guarded([&] { makeReadableIfSparse(tracker.driver.traits, buffer, chain); });
  const VkDeviceBufferMemoryRequirements ours{info->sType, info->pNext, &buffer};
  (tracker.driver.vk.*Next)(device, &ours, requirements);
}

// The address is invalid from here on, but the driver has to keep an object from which we have yet to copy records.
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
    tracker.copies.noteBuffersChanged();
    if (object->keepAlive.isHeld()) tracker.timeline.poll();
    postponed = object->keepAlive.postpone(callDown);
  });
  if (!postponed) callDown();
}

void onBind2(Tracker& tracker, const VkBindBufferMemoryInfo& info) {
  noteBufferBound(tracker, info.buffer, info.memory, info.memoryOffset);
}

VKAPI_ATTR VkResult VKAPI_CALL allocateMemory(VkDevice device, const VkMemoryAllocateInfo* asked,
                                              const VkAllocationCallbacks* allocator, VkDeviceMemory* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  VkMemoryAllocateInfo info = *asked;
  tracker.guarded([&] { makeAliasable(tracker.driver.traits, tracker, info, chain); });
  const VkResult result = tracker.driver.vk.AllocateMemory(device, &info, allocator, handle);
  if (result == VK_SUCCESS) tracker.guarded([&] { noteMemoryAllocated(tracker, info, *handle); });
  return result;
}

void onMap(Tracker& tracker, VkDeviceMemory memory, VkDeviceSize, VkDeviceSize, VkMemoryMapFlags, void**) {
  noteMapped(tracker, memory);
}

void onMap2(Tracker& tracker, const VkMemoryMapInfo* info, void**) { noteMapped(tracker, info->memory); }

void onExportFd(Tracker& tracker, const VkMemoryGetFdInfoKHR* info, int*) { noteExported(tracker, info->memory); }

VKAPI_ATTR VkResult VKAPI_CALL exportWin32(VkDevice device, const VkMemoryGetFdInfoKHR* info, void** handle) {
  noteExported(*deviceOf(device).tracker, info->memory);
  return below<decltype(&exportWin32)>(device, "vkGetMemoryWin32HandleKHR")(device, info, handle);
}

VKAPI_ATTR VkResult VKAPI_CALL exportWin32Nv(VkDevice device, VkDeviceMemory memory, VkFlags type, void** handle) {
  noteExported(*deviceOf(device).tracker, memory);
  return below<decltype(&exportWin32Nv)>(device, "vkGetMemoryWin32HandleNV")(device, memory, type, handle);
}

}  // namespace

std::span<const Hook> bufferHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{Hook("vkAllocateMemory", allocateMemory),
                                Hook("vkFreeMemory", destroy<&Dispatch::FreeMemory, forgetMemory, VkDeviceMemory>),
                                COPYGUARD_OBSERVE(after, MapMemory, onMap),
                                COPYGUARD_OBSERVE_WITH_KHR(after, MapMemory2, onMap2),
                                COPYGUARD_OBSERVE(after, GetMemoryFdKHR, onExportFd),
                                Hook("vkGetMemoryWin32HandleKHR", exportWin32),
                                Hook("vkGetMemoryWin32HandleNV", exportWin32Nv),
                                Hook("vkCreateBuffer", createBuffer),
                                Hook("vkDestroyBuffer", destroy<&Dispatch::DestroyBuffer, forgetBuffer, VkBuffer>),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirements, getRequirements),
                                COPYGUARD_REPLACE(GetDeviceBufferMemoryRequirementsKHR, getRequirements),
                                COPYGUARD_OBSERVE(after, BindBufferMemory, noteBufferBound),
                                COPYGUARD_OBSERVE_WITH_KHR(onEachBind, BindBufferMemory2, onBind2)};
  return hooks;
}

}  // namespace copyguard
