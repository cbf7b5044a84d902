// The Vulkan loader, which the command opens only when it needs a device.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>

#include <algorithm>
#include <string_view>
#include <vector>

namespace copyguard {

// Throws Failure.
PFN_vkGetInstanceProcAddr openLoader();
void fillInstanceTable(VkInstance instance, VkuInstanceDispatchTable& table);

template <typename T, typename Function, typename... Args>
std::vector<T> enumerate(Function function, Args... args) {
  uint32_t count = 0;
  function(args..., &count, nullptr);
  std::vector<T> list(count);
  function(args..., &count, list.data());
  list.resize(count);
  return list;
}

inline bool hasExtension(PFN_vkEnumerateDeviceExtensionProperties list, VkPhysicalDevice device,
                         std::string_view name) {
  return std::ranges::count(enumerate<VkExtensionProperties>(list, device, nullptr), name,
                            &VkExtensionProperties::extensionName) != 0;
}

}  // namespace copyguard
