// Object creation: strips what lavapipe lacks, and fails on demand.
#include "sim/may_fail.h"

namespace sim {
namespace {

using Dispatch = VkuDeviceDispatchTable;

VKAPI_ATTR VkResult VKAPI_CALL createBuffer(VkDevice handle, const VkBufferCreateInfo* asked,
                                            const VkAllocationCallbacks* allocator, VkBuffer* buffer) {
  if (control().knobs.seesBuffer) control().knobs.seesBuffer(*asked);
  VkBufferCreateInfo info = *asked;
  info.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
  // Real devices have sparse buffers of any size. Only the start of a larger one exists here.
  if (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) info.size = std::min<uint64_t>(info.size, 1 << 30);
  const VkResult result = MayFail<&Dispatch::CreateBuffer>::call(handle, &info, allocator, buffer);
  if (result != VK_SUCCESS) return result;
  ++control().liveBuffers;
  Device& device = deviceOf(handle);
  if (device.isDiscrete) noteBufferCreated(*buffer, info.size);
  const std::scoped_lock lock(device.mutex);
  device.transferSources.erase(*buffer);
  if (info.usage == VK_BUFFER_USAGE_TRANSFER_SRC_BIT) device.transferSources.insert(*buffer);
  return result;
}

VKAPI_ATTR void VKAPI_CALL destroyBuffer(VkDevice handle, VkBuffer buffer, const VkAllocationCallbacks* allocator) {
  if (buffer) --control().liveBuffers;
  noteBufferDestroyed(buffer);
  deviceOf(handle).vk.DestroyBuffer(handle, buffer, allocator);
}

VKAPI_ATTR VkDeviceAddress VKAPI_CALL getAddress(VkDevice handle, const VkBufferDeviceAddressInfo* info) {
  const VkDeviceAddress address =
      deviceOf(handle).vk.GetBufferDeviceAddress(handle, info) + control().knobs.addressBias;
  noteBufferAddress(info->buffer, address);
  return address;
}

VKAPI_ATTR VkResult VKAPI_CALL createImage(VkDevice handle, const VkImageCreateInfo* asked,
                                           const VkAllocationCallbacks* allocator, VkImage* image) {
  VkImageCreateInfo info = *asked;
  if (const auto* wide = vku::FindStructInPNextChain<VkImageUsageFlags2CreateInfoKHR>(info.pNext)) {
    info.usage = static_cast<VkImageUsageFlags>(wide->usage);
  }
  if (const auto* wide = vku::FindStructInPNextChain<VkImageCreateFlags2CreateInfoKHR>(info.pNext)) {
    info.flags = static_cast<VkImageCreateFlags>(wide->flags);
  }
  if (control().knobs.seesImage) control().knobs.seesImage(info);
  info.flags &= ~(VK_IMAGE_CREATE_PROTECTED_BIT | VK_IMAGE_CREATE_SUBSAMPLED_BIT_EXT);
  const bool widens = componentOf(info.format) != VK_FORMAT_UNDEFINED;
  if (widens) info.extent.width *= 3;
  info.format = standInFor(info.format);
  const auto* modifiers = vku::FindStructInPNextChain<VkImageDrmFormatModifierListCreateInfoEXT>(info.pNext);
  if (modifiers) {
    info.pNext = nullptr;
    info.tiling = VK_IMAGE_TILING_LINEAR;
  }
  Device& device = deviceOf(handle);
  const VkResult result = device.vk.CreateImage(handle, &info, allocator, image);
  const std::scoped_lock lock(device.mutex);
  if (result != VK_SUCCESS) return result;
  device.widened[*image] = widens;
  device.hasOptimalTiling[*image] = info.tiling == VK_IMAGE_TILING_OPTIMAL;
  if (modifiers) device.modifiers[*image] = modifiers->pDrmFormatModifiers[0];
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL getModifier(VkDevice handle, VkImage image,
                                           VkImageDrmFormatModifierPropertiesEXT* properties) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  properties->drmFormatModifier = device.modifiers.at(image);
  return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL createPool(VkDevice handle, const VkCommandPoolCreateInfo* asked,
                                          const VkAllocationCallbacks* allocator, VkCommandPool* pool) {
  const VkCommandPoolCreateInfo info{asked->sType, nullptr, asked->flags & ~VK_COMMAND_POOL_CREATE_PROTECTED_BIT, 0};
  return MayFail<&Dispatch::CreateCommandPool>::call(handle, &info, allocator, pool);
}

VKAPI_ATTR VkResult VKAPI_CALL createSemaphore(VkDevice handle, const VkSemaphoreCreateInfo* asked,
                                               const VkAllocationCallbacks* allocator, VkSemaphore* semaphore) {
  VkSemaphoreTypeCreateInfo type = vku::InitStructHelper();
  if (const auto* given = vku::FindStructInPNextChain<VkSemaphoreTypeCreateInfo>(asked->pNext)) type = *given;
  type.pNext = nullptr;
  const VkSemaphoreCreateInfo notExported = vku::InitStructHelper(&type);
  Device& device = deviceOf(handle);
  const VkResult result = device.vk.CreateSemaphore(handle, &notExported, allocator, semaphore);
  const std::scoped_lock lock(device.mutex);
  device.imported.erase(*semaphore);
  device.signalled[*semaphore] = type.initialValue;
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL createModule(VkDevice handle, const VkShaderModuleCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkShaderModule* module) {
  if (control().knobs.seesModule) control().knobs.seesModule(*info);
  return MayFail<&Dispatch::CreateShaderModule>::call(handle, info, allocator, module);
}

VKAPI_ATTR VkResult VKAPI_CALL setName(VkDevice handle, const VkDebugUtilsObjectNameInfoEXT* info) {
  if (const auto& see = control().knobs.seesNameOrTag) see(info->objectType, info->objectHandle, info->pObjectName);
  return deviceOf(handle).vk.SetDebugUtilsObjectNameEXT(handle, info);
}

VKAPI_ATTR VkResult VKAPI_CALL setTag(VkDevice handle, const VkDebugUtilsObjectTagInfoEXT* info) {
  if (const auto& see = control().knobs.seesNameOrTag) {
    see(info->objectType, info->objectHandle, {static_cast<const char*>(info->pTag), info->tagSize});
  }
  return deviceOf(handle).vk.SetDebugUtilsObjectTagEXT(handle, info);
}

}  // namespace

std::span<const Hook> resourceHooks() {
  static const std::array hooks{Hook("vkCreateBuffer", createBuffer),
                                Hook("vkDestroyBuffer", destroyBuffer),
                                Hook("vkGetBufferDeviceAddress", getAddress),
                                Hook("vkGetBufferDeviceAddressEXT", getAddress),
                                Hook("vkCreateImage", createImage),
                                Hook("vkGetImageDrmFormatModifierPropertiesEXT", getModifier),
                                Hook("vkCreateCommandPool", createPool),
                                Hook("vkCreateSemaphore", createSemaphore),
                                Hook("vkAllocateCommandBuffers", MayFail<&Dispatch::AllocateCommandBuffers>::call),
                                Hook("vkCreateShaderModule", createModule),
                                Hook("vkSetDebugUtilsObjectNameEXT", setName),
                                Hook("vkSetDebugUtilsObjectTagEXT", setTag),
                                Hook("vkCreatePipelineLayout", MayFail<&Dispatch::CreatePipelineLayout>::call),
                                Hook("vkCreateComputePipelines", MayFail<&Dispatch::CreateComputePipelines>::call)};
  return hooks;
}

}  // namespace sim
