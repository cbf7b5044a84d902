// The next layer's entry points for an instance. Fixed once the instance is created.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>

#include <span>

#include "vulkan/driver/driver.h"

namespace copyguard {

struct InstanceDriver {
  VkInstance handle = VK_NULL_HANDLE;
  uint32_t apiVersion = VK_API_VERSION_1_0;
  bool hasProperties2 = false;  // vkGetPhysicalDeviceProperties2 and the other queries of that extension
  VkuInstanceDispatchTable vk{};
};

// The extensions of the layers and the driver below.
inline std::vector<VkExtensionProperties> extensionsBelow(const InstanceDriver& instance, VkPhysicalDevice device) {
  uint32_t count = 0;
  constexpr const char* kWhat = "vkEnumerateDeviceExtensionProperties";
  require(instance.vk.EnumerateDeviceExtensionProperties(device, nullptr, &count, nullptr), kWhat);
  std::vector<VkExtensionProperties> extensions(count);
  require(instance.vk.EnumerateDeviceExtensionProperties(device, nullptr, &count, extensions.data()), kWhat);
  extensions.resize(count);
  return extensions;
}

inline bool isListed(std::span<const VkExtensionProperties> extensions, std::string_view name) {
  return std::ranges::find(extensions, name, &VkExtensionProperties::extensionName) != extensions.end();
}

}  // namespace copyguard
