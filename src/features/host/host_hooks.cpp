// The hooks of check_host. Memory that the application maps stays mapped, so that it can be read at a submission.
#include "features/host/host_watch.h"
#include "tracking/hooks.h"

namespace copyguard {
namespace {

using HookOwner = HostWatch;

HostWatch& watchOf(const Tracker& tracker) { return tracker.slots.at<HostWatch>(); }

Extent offsetsIn(const Memory& memory, uint64_t offset, uint64_t size) {
  return Extent{offset, gpu::saturatingAdd(offset, size)}.within({0, memory.size});
}

void onAllocated(Tracker& tracker, const VkMemoryAllocateInfo* info, const VkAllocationCallbacks*,
                 const VkDeviceMemory* handle) {
  const auto memory = tracker.memories.find(*handle);
  if (!memory) return;
  const VkMemoryPropertyFlags flags = tracker.driver.traits.memoryTypes.at(memory->typeIndex);
  if (memory->isHostPointer) {
    // Flushes are for what vkMapMemory gives, and this pointer is the host's own memory.
    auto& mapped =
        memory->slots.emplace<MappedMemory>(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
    mapped.start = static_cast<std::byte*>(
        vku::FindStructInPNextChain<VkImportMemoryHostPointerInfoEXT>(info->pNext)->pHostPointer);
    mapped.offsets = {0, memory->size};
  } else if (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) {
    memory->slots.emplace<MappedMemory>(flags);
  }
}

// Null for memory whose mappings are left alone.
MappedMemory* mappingOf(const Memory* memory) {
  return memory && !memory->isHostPointer ? mappedMemoryOf(memory) : nullptr;
}

void noteMapping(Tracker& tracker, const Memory& memory, void* start, Extent offsets, bool staysMapped) {
  MappedMemory& mapped = *mappedMemoryOf(&memory);
  const std::scoped_lock lock(mapped.mutex);
  mapped.start = static_cast<std::byte*>(start);
  mapped.offsets = offsets;
  mapped.staysMapped = staysMapped;
  if (mapped.isCoherent) return;
  tracker.guarded([&] {
    mapped.mappedAt = watchOf(tracker).now();
    if (staysMapped) {
      mapped.flushed.emplace(std::span(mapped.start, memory.size));
    } else {
      tracker.outbox.coverage().count(Loss{Check::Host, "flushes are not followed in a placed or partial mapping"});
    }
  });
}

// `callDown` makes the application's own call, which is for a mapping that cannot be ours.
VkResult mapForApplication(VkDevice device, const VkMemoryMapInfo& info, void** data, auto callDown) {
  Tracker& tracker = *deviceOf(device).tracker;
  HostWatch& watch = watchOf(tracker);
  const auto memory = tracker.memories.find(info.memory);
  const MappedMemory* mapped = mappingOf(memory.get());
  if (!mapped) return callDown(watch.next);
  const bool isPlain = info.flags == 0 && !info.pNext;
  if (mapped->staysMapped && !isPlain) {
    tracker.guarded([&] { watch.endMapping(*memory); });
    watch.next.UnmapMemory(device, info.memory);
  }
  void* whole = nullptr;
  if (isPlain && !mapped->staysMapped &&
      watch.next.MapMemory(device, info.memory, 0, VK_WHOLE_SIZE, 0, &whole) == VK_SUCCESS) {
    noteMapping(tracker, *memory, whole, {0, memory->size}, true);
  }
  if (mapped->staysMapped) {
    *data = mapped->start + info.offset;
    return VK_SUCCESS;
  }
  const VkResult result = callDown(watch.next);
  if (result == VK_SUCCESS) noteMapping(tracker, *memory, *data, offsetsIn(*memory, info.offset, info.size), false);
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL mapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                                         VkMemoryMapFlags flags, void** data) {
  return mapForApplication(device, {.flags = flags, .memory = memory, .offset = offset, .size = size}, data,
                           [&](const auto& next) { return next.MapMemory(device, memory, offset, size, flags, data); });
}

template <auto Next>
VKAPI_ATTR VkResult VKAPI_CALL mapMemory2(VkDevice device, const VkMemoryMapInfo* info, void** data) {
  return mapForApplication(device, *info, data, [&](const auto& next) { return (next.*Next)(device, info, data); });
}

// Returns whether the driver has to unmap it.
bool prepareToUnmap(Tracker& tracker, VkDeviceMemory handle) {
  const auto memory = tracker.memories.find(handle);
  const MappedMemory* mapped = mappingOf(memory.get());
  if (mapped && mapped->staysMapped) return false;
  if (mapped) tracker.guarded([&] { watchOf(tracker).endMapping(*memory); });
  return true;
}

VKAPI_ATTR void VKAPI_CALL unmapMemory(VkDevice device, VkDeviceMemory memory) {
  Tracker& tracker = *deviceOf(device).tracker;
  if (prepareToUnmap(tracker, memory)) watchOf(tracker).next.UnmapMemory(device, memory);
}

template <auto Next>
VKAPI_ATTR VkResult VKAPI_CALL unmapMemory2(VkDevice device, const VkMemoryUnmapInfo* info) {
  Tracker& tracker = *deviceOf(device).tracker;
  return prepareToUnmap(tracker, info->memory) ? (watchOf(tracker).next.*Next)(device, info) : VK_SUCCESS;
}

template <bool IsFlush>
void onRanges(Tracker& tracker, uint32_t count, const VkMappedMemoryRange* ranges) {
  for (const VkMappedMemoryRange& range : std::span(ranges, count)) {
    const auto memory = tracker.memories.find(range.memory);
    MappedMemory* mapped = mappingOf(memory.get());
    if (!mapped || mapped->isCoherent) continue;
    const Extent offsets = offsetsIn(*memory, range.offset, range.size);
    if (offsets.isEmpty()) continue;
    const std::scoped_lock lock(mapped->mutex);
    (IsFlush ? mapped->flushedOffsets : mapped->deviceOffsets).add(offsets.low, offsets.high);
    if (IsFlush && mapped->flushed) mapped->flushed->noteFlush(offsets);
  }
}

constexpr auto kWaitForDevice = [](Tracker& tracker, const auto&...) { watchOf(tracker).waitForDevice(); };

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submitAndWait(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  const VkResult result = (watchOf(tracker).next.*Next)(queue, count, infos, fence);
  tracker.guarded([&] { kWaitForDevice(tracker); });
  return result;
}

std::span<const Hook> hostHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{COPYGUARD_OBSERVE(after, AllocateMemory, onAllocated),
                                Hook("vkMapMemory", mapMemory),
                                COPYGUARD_REPLACE(MapMemory2, mapMemory2),
                                COPYGUARD_REPLACE(MapMemory2KHR, mapMemory2),
                                Hook("vkUnmapMemory", unmapMemory),
                                COPYGUARD_REPLACE(UnmapMemory2, unmapMemory2),
                                COPYGUARD_REPLACE(UnmapMemory2KHR, unmapMemory2),
                                COPYGUARD_OBSERVE(after, FlushMappedMemoryRanges, onRanges<true>),
                                COPYGUARD_OBSERVE(before, InvalidateMappedMemoryRanges, onRanges<false>),
                                COPYGUARD_OBSERVE(before, EndCommandBuffer, recordEndOfWork),
                                COPYGUARD_OBSERVE_WITH_KHR(after, SignalSemaphore, kWaitForDevice),
                                Hook("vkQueueSubmit", submitAndWait<&Dispatch::QueueSubmit, VkSubmitInfo>),
                                Hook("vkQueueSubmit2", submitAndWait<&Dispatch::QueueSubmit2, VkSubmitInfo2>),
                                Hook("vkQueueSubmit2KHR", submitAndWait<&Dispatch::QueueSubmit2KHR, VkSubmitInfo2>),
                                Hook("vkQueueBindSparse", submitAndWait<&Dispatch::QueueBindSparse, VkBindSparseInfo>)};
  return hooks;
}

}  // namespace

PFN_vkVoidFunction HostWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  return hookIn({hostHooks}, name, below);
}

}  // namespace copyguard
