// What a device can do and was created with. Fixed at device creation.
#pragma once

#include <vulkan/vulkan_core.h>

#include <string>
#include <vector>

#include "rules/rule.h"

namespace copyguard {

// Graphics and compute families can transfer whether or not they report it.
constexpr VkQueueFlags withImpliedTransfer(VkQueueFlags reported) {
  return (reported & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)) ? reported | VK_QUEUE_TRANSFER_BIT : reported;
}

struct DeviceTraits {
  bool featureEnabled(Command command) const {
    if (isNv(command)) return nvFeature;
    return isImage(command) ? imageFeature : memoryFeature;
  }

  uint32_t apiVersion = 0;  // the lower of the application's and the device's
  bool khrExtension = false;
  bool nvExtension = false;
  bool memoryFeature = false;
  bool imageFeature = false;
  bool nvFeature = false;
  bool maintenance5 = false;
  bool maintenance9 = false;
  bool descriptorHeaps = false;
  bool inheritsState = false;  // commandBufferInheritance
  bool sharesQueues = false;   // internallySynchronizedQueues
  bool isCpu = false;          // so a wild access ends the process, not just the device
  bool extAddresses = false;   // addresses come from VK_EXT_buffer_device_address
  bool hasAddresses = false;
  bool lacksDeviceScope = false;     // shaders have to use the Vulkan memory model, and the queue family's scope
  std::string whyNoShaders;          // empty if the device has all that the pre-pass needs
  bool expectsTransferPath = false;  // for reasons that are known before anything is recorded
  uint64_t largestBuffer = 1 << 30;  // with its own allocation; every device allows this much
  VkQueueFlags supportedQueues = 0;
  std::vector<VkQueueFamilyProperties> families;
  std::vector<uint32_t> familiesInUse;
};

}  // namespace copyguard
