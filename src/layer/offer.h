// What the layer offers on a physical device in place of its driver. Thread-safe.
#pragma once

#include "layer/context.h"

namespace copyguard {

// Null with emulate=off.
std::shared_ptr<const EmulatedExtensions> emulatedExtensionsOf(Instance& instance, VkPhysicalDevice device);

// The extensions of the layers and the driver below.
std::vector<VkExtensionProperties> extensionsBelow(const Instance& instance, VkPhysicalDevice device);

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
