// The next layer's entry points for a device, and the exception for our own failures.
#pragma once

#include <fmt/format.h>
#include <vulkan/utility/vk_dispatch_table.h>

#include <stdexcept>

#include "vulkan/objects/device_traits.h"

namespace copyguard {

struct Driver {
  VkDeviceAddress addressOf(VkBuffer buffer) const {
    const VkBufferDeviceAddressInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer};
    if (!traits.hasAddresses) return 0;
    if (traits.extAddresses) return vk.GetBufferDeviceAddressEXT(device, &info);
    return (traits.apiVersion >= VK_API_VERSION_1_2 ? vk.GetBufferDeviceAddress : vk.GetBufferDeviceAddressKHR)(device,
                                                                                                                &info);
  }

  // Of a timeline semaphore; 0 if the driver cannot say.
  uint64_t counterOf(VkSemaphore semaphore) const {
    const auto get =
        traits.apiVersion >= VK_API_VERSION_1_2 ? vk.GetSemaphoreCounterValue : vk.GetSemaphoreCounterValueKHR;
    uint64_t value = 0;
    return get(device, semaphore, &value) == VK_SUCCESS ? value : 0;
  }

  VkBufferCreateInfo bufferForAllQueues(uint64_t size, VkBufferUsageFlags usage) const {
    VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
    if (traits.familiesInUse.size() > 1) {
      info.sharingMode = VK_SHARING_MODE_CONCURRENT;
      info.queueFamilyIndexCount = static_cast<uint32_t>(traits.familiesInUse.size());
      info.pQueueFamilyIndices = traits.familiesInUse.data();
    }
    return info;
  }

  VkInstance instance = VK_NULL_HANDLE;
  VkPhysicalDevice physicalDevice = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;
  const VkuInstanceDispatchTable* instanceVk = nullptr;
  VkuDeviceDispatchTable vk{};
  DeviceTraits traits;
};

// Something the checks need cannot be had. The text completes "... were not checked: ".
struct Unavailable : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void require(VkResult result, const char* what) {
  if (result != VK_SUCCESS) {
    throw Unavailable(fmt::format("{} failed with VkResult {}", what, static_cast<int>(result)));
  }
}

}  // namespace copyguard
