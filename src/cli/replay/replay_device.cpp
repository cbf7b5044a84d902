#include "cli/replay/replay_device.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include "cli/common/loader.h"
#include "state/device_traits.h"

namespace copyguard {
namespace {

const char* extensionOf(Command command) {
  return isNv(command) ? VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME : VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
}

}  // namespace

void succeed(VkResult result, const char* what) {
  if (result == VK_ERROR_DEVICE_LOST) throw LostDevice("the device was lost");
  if (result != VK_SUCCESS) throw Failure(fmt::format("{} returns {}", what, string_VkResult(result)));
}

ReplayDevice::ReplayDevice(const CapturedCall& call, const std::string& name) {
  createInstance();
  chooseDevice(call, name);
  chooseFamilies(call);
  createDevice(call);
}

void ReplayDevice::createInstance() {
  const PFN_vkGetInstanceProcAddr loader = openLoader();
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .pApplicationName = "copyguard replay",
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

void ReplayDevice::chooseDevice(const CapturedCall& call, const std::string& name) {
  std::vector<std::string> others;
  for (VkPhysicalDevice each : enumerate<VkPhysicalDevice>(instanceVk.EnumeratePhysicalDevices, instance_)) {
    VkPhysicalDeviceProperties properties;
    instanceVk.GetPhysicalDeviceProperties(each, &properties);
    const bool serves = properties.apiVersion >= VK_API_VERSION_1_2 &&
                        hasExtension(instanceVk.EnumerateDeviceExtensionProperties, each, extensionOf(call.command));
    others.push_back(fmt::format("{}{}", properties.deviceName, serves ? "" : ", which lacks one of the two"));
    if (!serves || std::string_view(properties.deviceName).find(name) == std::string_view::npos) continue;
    if (!physicalDevice ||
        (properties.vendorID == call.device.vendorId && properties.deviceID == call.device.deviceId)) {
      physicalDevice = each;
    }
  }
  if (physicalDevice) return;
  throw Failure(fmt::format("no device{} has Vulkan 1.2 and {}; there is: {}",
                            name.empty() ? "" : " named '" + name + "'", extensionOf(call.command),
                            others.empty() ? "none" : fmt::to_string(fmt::join(others, "; "))));
}

// Drivers have other code for other kinds of queue, so the capture's kind comes first.
void ReplayDevice::chooseFamilies(const CapturedCall& call) {
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceMaintenance3Properties memory = vku::InitStructHelper(&copies);
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&memory);
  instanceVk.GetPhysicalDeviceProperties2(physicalDevice, &properties);
  largestAllocation_ = std::min(memory.maxMemoryAllocationSize, kMostCapturedMemory);
  constexpr VkQueueFlags kKind = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
  const auto families =
      enumerate<VkQueueFamilyProperties>(instanceVk.GetPhysicalDeviceQueueFamilyProperties, physicalDevice);
  int best = -1;
  for (uint32_t family = 0; family < families.size(); ++family) {
    const VkQueueFlags flags = withImpliedTransfer(families[family].queueFlags);
    if (!sparseFamily_ && (flags & VK_QUEUE_SPARSE_BINDING_BIT)) sparseFamily_ = family;
    const int rank = (flags & kKind) == (call.queueFlags & kKind) ? 3 : std::popcount(flags & kKind);
    if (!(flags & copies.supportedQueues) || rank <= best) continue;
    best = rank;
    family_ = family;
  }
  if (best < 0) throw Failure("no queue of the device takes indirect copies");
}

void ReplayDevice::createDevice(const CapturedCall& call) {
  std::vector<const char*> extensions{extensionOf(call.command)};
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khr = vku::InitStructHelper();
  VkPhysicalDeviceCopyMemoryIndirectFeaturesNV nv = vku::InitStructHelper();
  VkPhysicalDeviceBufferDeviceAddressFeatures addresses =
      vku::InitStructHelper(isNv(call.command) ? static_cast<void*>(&nv) : &khr);
  VkPhysicalDeviceMaintenance5Features maintenance5 = vku::InitStructHelper(&addresses);
  VkPhysicalDeviceFeatures2 all = vku::InitStructHelper(&addresses);
  VkPhysicalDeviceProperties properties;
  instanceVk.GetPhysicalDeviceProperties(physicalDevice, &properties);
  if (call.maintenance5 && properties.apiVersion >= VK_API_VERSION_1_3 &&
      hasExtension(instanceVk.EnumerateDeviceExtensionProperties, physicalDevice,
                   VK_KHR_MAINTENANCE_5_EXTENSION_NAME)) {
    extensions.push_back(VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
    all.pNext = &maintenance5;
  }
  hasMaintenance5 = all.pNext == &maintenance5;
  instanceVk.GetPhysicalDeviceFeatures2(physicalDevice, &all);
  const bool hasCommand =
      nv.indirectCopy || (isImage(call.command) ? khr.indirectMemoryToImageCopy : khr.indirectMemoryCopy);
  if (!hasCommand || !addresses.bufferDeviceAddress) {
    throw Failure(fmt::format("{} lacks {}", properties.deviceName,
                              hasCommand ? "bufferDeviceAddress" : commandName(call.command)));
  }
  addresses.bufferDeviceAddressCaptureReplay = addresses.bufferDeviceAddressMultiDevice = VK_FALSE;
  all.features = features = {.sparseBinding = all.features.sparseBinding,
                             .sparseResidencyBuffer = all.features.sparseResidencyBuffer,
                             .sparseResidencyAliased = all.features.sparseResidencyAliased};

  const float priority = 1;
  std::vector<VkDeviceQueueCreateInfo> queues{
      {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family_, 1, &priority}};
  if (sparseFamily_ && *sparseFamily_ != family_) queues.emplace_back(queues.front()).queueFamilyIndex = *sparseFamily_;
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &all,
                                .queueCreateInfoCount = static_cast<uint32_t>(queues.size()),
                                .pQueueCreateInfos = queues.data(),
                                .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                                .ppEnabledExtensionNames = extensions.data()};
  const PFN_vkGetInstanceProcAddr loader = openLoader();
  succeed(reinterpret_cast<PFN_vkCreateDevice>(loader(instance_, "vkCreateDevice"))(physicalDevice, &info, nullptr,
                                                                                    &handle),
          "vkCreateDevice");
  vkuInitDeviceDispatchTable(handle, &vk,
                             reinterpret_cast<PFN_vkGetDeviceProcAddr>(loader(instance_, "vkGetDeviceProcAddr")));
  objects_.destroyers.emplace_back([device = handle, destroy = vk.DestroyDevice] { destroy(device, nullptr); });
}

ReplayDevice::Buffer ReplayDevice::unboundBuffer(uint64_t size, VkBufferUsageFlags usage, VkBufferCreateFlags flags) {
  if (flags == 0 && size > largestAllocation_) {
    throw Failure(fmt::format("the device has no buffers of {} bytes", size));
  }
  Buffer made{
      make(vk.CreateBuffer, vk.DestroyBuffer, {.flags = flags, .size = size, .usage = usage}, "vkCreateBuffer")};
  vk.GetBufferMemoryRequirements(handle, made.handle, &made.needs);
  return made;
}

ReplayDevice::Buffer ReplayDevice::boundBuffer(uint64_t size, VkBufferUsageFlags usage, bool forHost) {
  Buffer made = unboundBuffer(size, usage);
  VkDeviceMemory memory = allocate(made.needs.size, made.needs.memoryTypeBits, forHost);
  succeed(vk.BindBufferMemory(handle, made.handle, memory, 0), "vkBindBufferMemory");
  if (forHost) {
    succeed(vk.MapMemory(handle, memory, 0, VK_WHOLE_SIZE, 0, reinterpret_cast<void**>(&made.mapped)), "vkMapMemory");
  }
  return made;
}

VkDeviceMemory ReplayDevice::allocate(uint64_t size, uint32_t types, bool forHost) {
  VkPhysicalDeviceMemoryProperties properties;
  instanceVk.GetPhysicalDeviceMemoryProperties(physicalDevice, &properties);
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  const VkMemoryPropertyFlags needed = forHost ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : 0;
  for (const VkMemoryPropertyFlags wanted :
       {forHost ? needed : VkMemoryPropertyFlags{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT}, needed}) {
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

VkDeviceAddress ReplayDevice::addressOf(VkBuffer buffer) const {
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, buffer};
  return vk.GetBufferDeviceAddress(handle, &info);
}

void ReplayDevice::rename(VkObjectType type, const void* object, const std::string& name) const {
  const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                           reinterpret_cast<uint64_t>(object), name.c_str()};
  if (!name.empty()) vk.SetDebugUtilsObjectNameEXT(handle, &info);
}

void ReplayDevice::retry(const std::function<bool()>& attempt, const char* what) {
  constexpr int kMostAttempts = 200;
  const size_t before = objects_.destroyers.size();
  for (int attempts = 1; !attempt(); ++attempts) {
    if (attempts == kMostAttempts) throw Failure(fmt::format("the device does not give {}", what));
    objects_.keepFirst(before);
  }
}

void ReplayDevice::barrier(VkCommandBuffer commands) const {
  const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                            VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0,
                        nullptr, 0, nullptr);
}

void ReplayDevice::execute(const std::function<void(VkCommandBuffer)>& record) {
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

void ReplayDevice::bindSparse(const VkSparseBufferMemoryBindInfo& binds) const {
  VkQueue queue = VK_NULL_HANDLE;
  vk.GetDeviceQueue(handle, sparseFamily_.value_or(family_), 0, &queue);
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &binds};
  succeed(vk.QueueBindSparse(queue, 1, &info, VK_NULL_HANDLE), "vkQueueBindSparse");
  succeed(vk.QueueWaitIdle(queue), "vkQueueWaitIdle");
}

}  // namespace copyguard
