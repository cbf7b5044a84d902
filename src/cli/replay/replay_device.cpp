#include "cli/replay/replay_device.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/common/loader.h"
#include "vulkan/objects/device_traits.h"

namespace copyguard {
namespace {

const char* extensionOf(Command command) {
  return isNv(command) ? VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME : VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
}

}  // namespace

ReplayDevice::ReplayDevice(const CapturedCall& call, const std::string& name) : OwnDevice("copyguard replay") {
  chooseDevice(call, name);
  chooseFamilies(call);
  createDevice(call);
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
  open(info);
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
