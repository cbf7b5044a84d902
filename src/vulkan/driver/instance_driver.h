// The next layer's entry points for an instance. Fixed once the instance is created.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>

namespace copyguard {

struct InstanceDriver {
  VkInstance handle = VK_NULL_HANDLE;
  uint32_t apiVersion = VK_API_VERSION_1_0;
  bool hasProperties2 = false;  // vkGetPhysicalDeviceProperties2 and the other queries of that extension
  VkuInstanceDispatchTable vk{};
};

}  // namespace copyguard
