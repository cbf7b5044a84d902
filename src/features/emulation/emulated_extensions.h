// Which of the extensions and commands the layer supplies on a physical device in place of its driver. Thread-safe.
#pragma once

#include "report/reporter.h"
#include "vulkan/driver/driver.h"
#include "vulkan/driver/instance_driver.h"

namespace copyguard {

// What the setting `emulate` makes of a physical device.
struct EmulatedExtensions {
  DriverCopies driver;
  VkQueueFlags queues = 0;
  const char* whyNot = nullptr;        // set if the device cannot be served
  std::vector<uint32_t> lostFamilies;  // on which the driver has copies, and we offer none
  mutable std::atomic<bool> saidLostFamilies = false;
  mutable std::atomic<bool> saidLostFormat = false;
};

struct EmulatedInstance {
  const InstanceDriver& driver;
  Reporter& reporter;
  HandleMap<const EmulatedExtensions, 0> byPhysicalDevice{};
};

// Null with emulate=off.
std::shared_ptr<const EmulatedExtensions> emulatedExtensionsOf(EmulatedInstance& instance, VkPhysicalDevice device);

// The extensions of the layers and the driver below.
std::vector<VkExtensionProperties> extensionsBelow(const InstanceDriver& instance, VkPhysicalDevice device);

inline bool isListed(std::span<const VkExtensionProperties> extensions, std::string_view name) {
  return std::ranges::find(extensions, name, &VkExtensionProperties::extensionName) != extensions.end();
}

// A format's features where image copies are emulated, which has to read the image too.
constexpr VkFormatFeatureFlags2 withEmulatedCopies(VkFormatFeatureFlags2 features, bool canBeMadeReadable = true) {
  constexpr VkFormatFeatureFlags2 kBoth = VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT;
  constexpr VkFormatFeatureFlags2 kIndirect = VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
  return canBeMadeReadable && (features & kBoth) == kBoth ? features | kIndirect : features & ~kIndirect;
}

}  // namespace copyguard
