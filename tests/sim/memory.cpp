// Memory: counts it, and puts the types of the discrete profile on lavapipe's one.
#include <cstring>

#include "sim/may_fail.h"

namespace sim {
namespace {

using Dispatch = VkuDeviceDispatchTable;

constexpr uint32_t kLocalType = static_cast<uint32_t>(MemoryKind::Local);
constexpr uint32_t kEveryType = (1 << kMemoryKinds) - 1;

struct Placement {
  uint64_t size = 0;
  VkDeviceAddress address = 0;  // once it has been asked for
  std::optional<MemoryKind> kind;
};

struct Placements {
  std::mutex mutex;
  std::map<VkBuffer, Placement> byBuffer;
  std::map<VkDeviceMemory, std::span<const uint8_t>> mapped;
};

Placements& placements() {
  static auto* const all = new Placements;
  return *all;
}

void noteUnmapped(VkDeviceMemory memory) {
  const std::scoped_lock lock(placements().mutex);
  placements().mapped.erase(memory);
}

void withPlacementOf(VkBuffer buffer, const auto& use) {
  const std::scoped_lock lock(placements().mutex);
  const auto entry = placements().byBuffer.find(buffer);
  if (entry != placements().byBuffer.end()) use(entry->second);
}

uint32_t typeOf(Device& device, VkDeviceMemory memory) {
  const std::scoped_lock lock(device.mutex);
  return device.allocations.at(memory).type;
}

// As on NVIDIA's GPUs, the host cannot map an image with optimal tiling.
uint32_t typesFor(Device& device, VkImage image) {
  const std::scoped_lock lock(device.mutex);
  return device.hasOptimalTiling[image] ? 1 << kLocalType : kEveryType;
}

// A GPU's memory does not start as zeros. Only the start is spoilt, since touching every page would be slow.
void spoil(Device& device, VkDeviceMemory memory, uint64_t size) {
  void* data = nullptr;
  if (device.vk.MapMemory(device.handle, memory, 0, VK_WHOLE_SIZE, 0, &data) != VK_SUCCESS) return;
  std::memset(data, 0xCD, std::min<uint64_t>(size, 1 << 18));
  device.vk.UnmapMemory(device.handle, memory);
}

VKAPI_ATTR VkResult VKAPI_CALL allocateMemory(VkDevice handle, const VkMemoryAllocateInfo* asked,
                                              const VkAllocationCallbacks* allocator, VkDeviceMemory* memory) {
  Device& device = deviceOf(handle);
  VkMemoryAllocateInfo info = *asked;
  info.memoryTypeIndex = 0;
  const VkResult result = MayFail<&Dispatch::AllocateMemory>::call(handle, &info, allocator, memory);
  if (result != VK_SUCCESS) return result;
  // Non-coherent memory counts as cached.
  const Allocation made{static_cast<int64_t>(info.allocationSize), std::min(asked->memoryTypeIndex, kMemoryKinds - 1)};
  if (device.isDiscrete && made.type == kLocalType) spoil(device, *memory, info.allocationSize);
  control().allocatedBytes += made.size;
  control().allocatedBytesByType.at(made.type) += made.size;
  const std::scoped_lock lock(device.mutex);
  device.allocations[*memory] = made;
  return result;
}

VKAPI_ATTR void VKAPI_CALL freeMemory(VkDevice handle, VkDeviceMemory memory, const VkAllocationCallbacks* allocator) {
  noteUnmapped(memory);
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  if (const auto freed = device.allocations.extract(memory)) {
    control().allocatedBytes -= freed.mapped().size;
    control().allocatedBytesByType.at(freed.mapped().type) -= freed.mapped().size;
  }
  device.vk.FreeMemory(handle, memory, allocator);
}

bool isUnmappable(Device& device, VkDeviceMemory memory) {
  return device.isDiscrete && typeOf(device, memory) == kLocalType;
}

VKAPI_ATTR VkResult VKAPI_CALL mapMemory(VkDevice handle, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                                         VkMemoryMapFlags flags, void** data) {
  Device& device = deviceOf(handle);
  if (isUnmappable(device, memory)) return VK_ERROR_MEMORY_MAP_FAILED;
  const VkResult result = MayFail<&Dispatch::MapMemory>::call(handle, memory, offset, size, flags, data);
  if (result != VK_SUCCESS) return result;
  const std::scoped_lock lock(device.mutex, placements().mutex);
  placements().mapped[memory] = {static_cast<const uint8_t*>(*data),
                                 std::min<uint64_t>(size, device.allocations.at(memory).size - offset)};
  return result;
}

VKAPI_ATTR void VKAPI_CALL unmapMemory(VkDevice handle, VkDeviceMemory memory) {
  noteUnmapped(memory);
  deviceOf(handle).vk.UnmapMemory(handle, memory);
}

VKAPI_ATTR VkResult VKAPI_CALL mapMemory2(VkDevice handle, const VkMemoryMapInfo* info, void** data) {
  Device& device = deviceOf(handle);
  return isUnmappable(device, info->memory) ? VK_ERROR_MEMORY_MAP_FAILED : device.vk.MapMemory2(handle, info, data);
}

void noteBufferBound(Device& device, VkBuffer buffer, VkDeviceMemory memory) {
  if (!device.isDiscrete) return;
  const auto kind = static_cast<MemoryKind>(typeOf(device, memory));
  withPlacementOf(buffer, [&](Placement& placement) { placement.kind = kind; });
}

VKAPI_ATTR VkResult VKAPI_CALL bindBuffer(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                          VkDeviceSize offset) {
  noteBufferBound(deviceOf(handle), buffer, memory);
  return MayFail<&Dispatch::BindBufferMemory>::call(handle, buffer, memory, offset);
}

VKAPI_ATTR VkResult VKAPI_CALL bindBuffers(VkDevice handle, uint32_t count, const VkBindBufferMemoryInfo* binds) {
  Device& device = deviceOf(handle);
  for (const auto& bind : std::span(binds, count)) noteBufferBound(device, bind.buffer, bind.memory);
  return device.vk.BindBufferMemory2(handle, count, binds);
}

VKAPI_ATTR VkResult VKAPI_CALL bindImage(VkDevice handle, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  Device& device = deviceOf(handle);
  if (device.isDiscrete && !(typesFor(device, image) & (1 << typeOf(device, memory)))) {
    return VK_ERROR_VALIDATION_FAILED;
  }
  return device.vk.BindImageMemory(handle, image, memory, offset);
}

void adaptNeeds(Device& device, VkBuffer buffer, VkMemoryRequirements& needs) {
  if (device.isDiscrete) needs.memoryTypeBits = kEveryType;
  if (control().knobs.hasNonCoherentMemory) needs.memoryTypeBits |= needs.memoryTypeBits << 1;
  const std::scoped_lock lock(device.mutex);
  if (device.transferSources.contains(buffer)) {
    needs.alignment = std::max(needs.alignment, control().knobs.transferAlignment);
  }
}

VKAPI_ATTR void VKAPI_CALL getBufferNeeds(VkDevice handle, VkBuffer buffer, VkMemoryRequirements* needs) {
  deviceOf(handle).vk.GetBufferMemoryRequirements(handle, buffer, needs);
  adaptNeeds(deviceOf(handle), buffer, *needs);
}

VKAPI_ATTR void VKAPI_CALL getBufferNeeds2(VkDevice handle, const VkBufferMemoryRequirementsInfo2* info,
                                           VkMemoryRequirements2* needs) {
  deviceOf(handle).vk.GetBufferMemoryRequirements2(handle, info, needs);
  adaptNeeds(deviceOf(handle), info->buffer, needs->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL getImageNeeds(VkDevice handle, VkImage image, VkMemoryRequirements* needs) {
  Device& device = deviceOf(handle);
  device.vk.GetImageMemoryRequirements(handle, image, needs);
  if (device.isDiscrete) needs->memoryTypeBits = typesFor(device, image);
}

VKAPI_ATTR void VKAPI_CALL getImageNeeds2(VkDevice handle, const VkImageMemoryRequirementsInfo2* info,
                                          VkMemoryRequirements2* needs) {
  Device& device = deviceOf(handle);
  device.vk.GetImageMemoryRequirements2(handle, info, needs);
  if (device.isDiscrete) needs->memoryRequirements.memoryTypeBits = typesFor(device, info->image);
}

}  // namespace

void noteBufferCreated(VkBuffer buffer, uint64_t size) {
  const std::scoped_lock lock(placements().mutex);
  placements().byBuffer[buffer] = {.size = size};
}

void noteBufferAddress(VkBuffer buffer, VkDeviceAddress address) {
  withPlacementOf(buffer, [&](Placement& placement) { placement.address = address; });
}

void noteBufferDestroyed(VkBuffer buffer) {
  const std::scoped_lock lock(placements().mutex);
  placements().byBuffer.erase(buffer);
}

std::vector<std::span<const uint8_t>> mappedMemory() {
  const std::scoped_lock lock(placements().mutex);
  std::vector<std::span<const uint8_t>> all;
  for (const auto& [memory, bytes] : placements().mapped) all.push_back(bytes);
  return all;
}

std::optional<MemoryKind> memoryKindOf(VkBuffer buffer) {
  std::optional<MemoryKind> kind;
  withPlacementOf(buffer, [&](const Placement& placement) { kind = placement.kind; });
  return kind;
}

std::optional<MemoryKind> memoryKindAt(VkDeviceAddress address) {
  const std::scoped_lock lock(placements().mutex);
  for (const auto& [buffer, placement] : placements().byBuffer) {
    if (placement.address != 0 && address - placement.address < placement.size) return placement.kind;
  }
  return std::nullopt;
}

std::span<const Hook> memoryHooks() {
  static const std::array hooks{Hook("vkAllocateMemory", allocateMemory),
                                Hook("vkFreeMemory", freeMemory),
                                Hook("vkMapMemory", mapMemory),
                                Hook("vkUnmapMemory", unmapMemory),
                                Hook("vkMapMemory2", mapMemory2),
                                Hook("vkBindBufferMemory", bindBuffer),
                                Hook("vkBindBufferMemory2", bindBuffers),
                                Hook("vkBindImageMemory", bindImage),
                                Hook("vkGetBufferMemoryRequirements", getBufferNeeds),
                                Hook("vkGetBufferMemoryRequirements2", getBufferNeeds2),
                                Hook("vkGetImageMemoryRequirements", getImageNeeds),
                                Hook("vkGetImageMemoryRequirements2", getImageNeeds2)};
  return hooks;
}

}  // namespace sim
