// A device as reports name it.
#pragma once

#include <fmt/format.h>
#include <vulkan/vulkan_core.h>

#include "base/messages/message.h"

namespace copyguard {

inline DeviceDescription describeDevice(const VkPhysicalDeviceProperties& core,
                                        const VkPhysicalDeviceDriverProperties& driver) {
  const uint32_t version = core.apiVersion;
  return {printable(core.deviceName),
          printable(driver.driverName),
          printable(driver.driverInfo),
          fmt::format("{}.{}.{}", VK_API_VERSION_MAJOR(version), VK_API_VERSION_MINOR(version),
                      VK_API_VERSION_PATCH(version)),
          core.vendorID,
          core.deviceID,
          core.driverVersion};
}

}  // namespace copyguard
