#include "layer/setup.h"

#include <algorithm>

#include "tracking/process_end.h"
#include "tracking/registry.h"

namespace copyguard {

void setUpInstance(Instance& instance, const VkInstanceCreateInfo& info, VkInstance handle,
                   PFN_vkGetInstanceProcAddr next) {
  instance.handle = handle;
  if (info.pApplicationInfo) instance.apiVersion = std::max(info.pApplicationInfo->apiVersion, VK_API_VERSION_1_0);
  const std::span extensions(info.ppEnabledExtensionNames, info.enabledExtensionCount);
  instance.hasProperties2 =
      instance.apiVersion >= VK_API_VERSION_1_1 ||
      std::ranges::count(extensions, std::string_view(VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME)) != 0;
  VkuInstanceDispatchTable& vk = instance.vk;
  vkuInitInstanceDispatchTable(handle, &vk, next);
  if (instance.apiVersion < VK_API_VERSION_1_1 && vk.GetPhysicalDeviceProperties2KHR) {
    vk.GetPhysicalDeviceProperties2 = vk.GetPhysicalDeviceProperties2KHR;
    vk.GetPhysicalDeviceFeatures2 = vk.GetPhysicalDeviceFeatures2KHR;
    vk.GetPhysicalDeviceFormatProperties2 = vk.GetPhysicalDeviceFormatProperties2KHR;
    vk.GetPhysicalDeviceImageFormatProperties2 = vk.GetPhysicalDeviceImageFormatProperties2KHR;
    vk.GetPhysicalDeviceExternalBufferProperties = vk.GetPhysicalDeviceExternalBufferPropertiesKHR;
  }
}

void setUpDevice(Device& device, const DeviceRequest& request, VkDevice handle, PFN_vkGetDeviceProcAddr next) {
  Instance& instance = *device.instance;
  Driver& driver = device.driver;
  driver.device = handle;
  vkuInitDeviceDispatchTable(handle, &driver.vk, next);
  if (!request.whyNotEmulated().empty()) {
    instance.reporter.notice(Rule::BadSetting, request.whyNotEmulated(), {.device = request.description().name});
  }
  if (request.wantsCopies()) device.tracker = std::make_unique<Tracker>(instance, driver, request.description());
  instance.reporter.stream().send(request.description());
}

void tearDownDevice(Device& device, const VkAllocationCallbacks* allocator) {
  if (Tracker* tracker = device.tracker.get()) {
    tracker->guarded([&] { tracker->deliverBeforeDestruction(); });
    forgetForProcessEnd(*tracker);
    tracker->guarded([&] {
      for (const auto& [key, pool] : tracker->commandPools.all()) {
        for (VkCommandBuffer commands : pool->commandBuffers) forgetCommandBuffer(commands);
      }
    });
    device.tracker.reset();
  }
  device.driver.vk.DestroyDevice(device.driver.device, allocator);
}

}  // namespace copyguard
