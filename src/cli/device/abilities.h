// What a device has of indirect copies, and what it lacks for Copyguard.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>

#include "base/messages/message.h"
#include "vulkan/objects/device_traits.h"

namespace copyguard {

struct DeviceAbilities {
  DeviceDescription description;
  bool hasKhr = false;  // the extensions, whatever their features
  bool hasNv = false;
  DriverCopies copies;
  std::vector<VkQueueFlags> families;
  // Each is a list in words, and empty if nothing is lacking.
  std::string lacksToSkip;  // to check records on the device
  std::string lacksToEmulate;
  std::string lacksToRun;  // for a program of the command's own
};

// The instance has to have Vulkan 1.1.
DeviceAbilities abilitiesOf(const VkuInstanceDispatchTable& vk, VkPhysicalDevice device);

}  // namespace copyguard
