#include "cli/device/own_device.h"

#include <fmt/format.h>
#include <vulkan/vk_enum_string_helper.h>

#include "cli/common/loader.h"

namespace copyguard {

void succeed(VkResult result, const char* what) {
  if (result == VK_ERROR_DEVICE_LOST) throw LostDevice("the device was lost");
  if (result != VK_SUCCESS) throw Failure(fmt::format("{} returns {}", what, string_VkResult(result)));
}

OwnDevice::OwnDevice(const char* applicationName) {
  const PFN_vkGetInstanceProcAddr loader = openLoader();
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .pApplicationName = applicationName,
                                      .apiVersion = VK_API_VERSION_1_3};
  const char* const extension = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledExtensionCount = 1,
                                  .ppEnabledExtensionNames = &extension};
  succeed(reinterpret_cast<PFN_vkCreateInstance>(loader(nullptr, "vkCreateInstance"))(&info, nullptr, &instance_),
          "vkCreateInstance");
  fillInstanceTable(instance_, instanceVk);
  objects_.destroyers.emplace_back(
      [instance = instance_, destroy = instanceVk.DestroyInstance] { destroy(instance, nullptr); });
}

void OwnDevice::open(const VkDeviceCreateInfo& info) {
  const PFN_vkGetInstanceProcAddr loader = openLoader();
  succeed(reinterpret_cast<PFN_vkCreateDevice>(loader(instance_, "vkCreateDevice"))(physicalDevice, &info, nullptr,
                                                                                    &handle),
          "vkCreateDevice");
  vkuInitDeviceDispatchTable(handle, &vk,
                             reinterpret_cast<PFN_vkGetDeviceProcAddr>(loader(instance_, "vkGetDeviceProcAddr")));
  objects_.destroyers.emplace_back([device = handle, destroy = vk.DestroyDevice] { destroy(device, nullptr); });
}

OwnDevice::Buffer OwnDevice::unboundBuffer(uint64_t size, VkBufferUsageFlags usage, VkBufferCreateFlags flags) {
  if (flags == 0 && size > largestAllocation_) {
    throw Failure(fmt::format("the device has no buffers of {} bytes", size));
  }
  Buffer made{
      make(vk.CreateBuffer, vk.DestroyBuffer, {.flags = flags, .size = size, .usage = usage}, "vkCreateBuffer")};
  vk.GetBufferMemoryRequirements(handle, made.handle, &made.needs);
  return made;
}

OwnDevice::Buffer OwnDevice::boundBuffer(uint64_t size, VkBufferUsageFlags usage, bool forHost) {
  Buffer made = unboundBuffer(size, usage);
  VkDeviceMemory memory = allocate(made.needs.size, made.needs.memoryTypeBits, forHost);
  succeed(vk.BindBufferMemory(handle, made.handle, memory, 0), "vkBindBufferMemory");
  if (forHost) {
    succeed(vk.MapMemory(handle, memory, 0, VK_WHOLE_SIZE, 0, reinterpret_cast<void**>(&made.mapped)), "vkMapMemory");
  }
  return made;
}

VkDeviceMemory OwnDevice::allocate(uint64_t size, uint32_t types, bool forHost) {
  VkPhysicalDeviceMemoryProperties properties;
  instanceVk.GetPhysicalDeviceMemoryProperties(physicalDevice, &properties);
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  const VkMemoryPropertyFlags needed = forHost ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : 0;
  // A GPU's first coherent type is uncached, and slow to read.
  const VkMemoryPropertyFlags liked =
      forHost ? VK_MEMORY_PROPERTY_HOST_CACHED_BIT : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
  for (const VkMemoryPropertyFlags wanted : {needed | liked, needed}) {
    for (uint32_t index = 0; index < properties.memoryTypeCount; ++index) {
      const VkMemoryType& type = properties.memoryTypes[index];
      if (!(types >> index & 1) || (wanted & ~type.propertyFlags) ||
          size > std::min(largestAllocation_, properties.memoryHeaps[type.heapIndex].size)) {
        continue;
      }
      return make(vk.AllocateMemory, vk.FreeMemory, {.pNext = &flags, .allocationSize = size, .memoryTypeIndex = index},
                  "vkAllocateMemory");
    }
  }
  throw Failure(fmt::format("the device has no memory that suits an allocation of {} bytes", size));
}

VkDeviceAddress OwnDevice::addressOf(VkBuffer buffer) const {
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, buffer};
  return vk.GetBufferDeviceAddress(handle, &info);
}

void OwnDevice::rename(VkObjectType type, const void* object, const std::string& name) const {
  const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                           reinterpret_cast<uint64_t>(object), name.c_str()};
  if (!name.empty()) vk.SetDebugUtilsObjectNameEXT(handle, &info);
}

void OwnDevice::retry(const std::function<bool()>& attempt, const char* what) {
  constexpr int kMostAttempts = 200;
  const size_t before = objects_.destroyers.size();
  for (int attempts = 1; !attempt(); ++attempts) {
    if (attempts == kMostAttempts) throw Failure(fmt::format("the device does not give {}", what));
    objects_.keepFirst(before);
  }
}

void OwnDevice::barrier(VkCommandBuffer commands) const {
  const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                            VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0,
                        nullptr, 0, nullptr);
}

void OwnDevice::execute(const std::function<void(VkCommandBuffer)>& record) {
  VkCommandPool pool =
      make(vk.CreateCommandPool, vk.DestroyCommandPool, {.queueFamilyIndex = family_}, "vkCreateCommandPool");
  const VkCommandBufferAllocateInfo allocation{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool,
                                               VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  succeed(vk.AllocateCommandBuffers(handle, &allocation, &commands), "vkAllocateCommandBuffers");
  const VkCommandBufferBeginInfo begin = vku::InitStructHelper();
  succeed(vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
  barrier(commands);
  record(commands);
  succeed(vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
  VkQueue queue = VK_NULL_HANDLE;
  vk.GetDeviceQueue(handle, family_, 0, &queue);
  const VkSubmitInfo submit{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
  succeed(vk.QueueSubmit(queue, 1, &submit, VK_NULL_HANDLE), "vkQueueSubmit");
  succeed(vk.QueueWaitIdle(queue), "vkQueueWaitIdle");
}

}  // namespace copyguard
