#include "tracking/format_features.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "vulkan/objects/device_traits.h"

namespace copyguard {
namespace {

// `List` is VkDrmFormatModifierPropertiesListEXT or VkDrmFormatModifierPropertiesList2EXT.
template <typename List>
VkFormatFeatureFlags2 modifierFeatures(const Tracker& tracker, VkFormat format, VkImage image) {
  const Driver& driver = tracker.driver;
  VkImageDrmFormatModifierPropertiesEXT chosen = vku::InitStructHelper();
  require(driver.vk.GetImageDrmFormatModifierPropertiesEXT(driver.device, image, &chosen),
          "vkGetImageDrmFormatModifierPropertiesEXT");
  List list = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(&list);
  tracker.instance.vk.GetPhysicalDeviceFormatProperties2(driver.physicalDevice, format, &properties);
  std::vector<std::remove_pointer_t<decltype(list.pDrmFormatModifierProperties)>> modifiers(
      list.drmFormatModifierCount);
  list.pDrmFormatModifierProperties = modifiers.data();
  tracker.instance.vk.GetPhysicalDeviceFormatProperties2(driver.physicalDevice, format, &properties);
  for (const auto& modifier : modifiers) {
    if (modifier.drmFormatModifier == chosen.drmFormatModifier) return modifier.drmFormatModifierTilingFeatures;
  }
  return 0;
}

VkFormatFeatureFlags2 driverFeaturesOf(const Tracker& tracker, const ImageInfo& info, VkImage image) {
  // An external format cannot be copied to.
  if (info.format == VK_FORMAT_UNDEFINED) return 0;
  // The KHR extension has a feature bit above 32, so its drivers have the 64-bit queries.
  const bool wide = tracker.driver.traits.khrBelow();
  if (info.tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
    return wide ? modifierFeatures<VkDrmFormatModifierPropertiesList2EXT>(tracker, info.format, image)
                : modifierFeatures<VkDrmFormatModifierPropertiesListEXT>(tracker, info.format, image);
  }
  VkFormatProperties3 all = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(wide ? &all : nullptr);
  tracker.instance.vk.GetPhysicalDeviceFormatProperties2(tracker.driver.physicalDevice, info.format, &properties);
  return info.tiling == VK_IMAGE_TILING_LINEAR
             ? all.linearTilingFeatures | properties.formatProperties.linearTilingFeatures
             : all.optimalTilingFeatures | properties.formatProperties.optimalTilingFeatures;
}

}  // namespace

VkFormatFeatureFlags2 featuresOf(const Tracker& tracker, const ImageInfo& info, VkImage image) {
  const VkFormatFeatureFlags2 features = driverFeaturesOf(tracker, info, image);
  if (tracker.driver.traits.driverCopies.image) return features;
  return withEmulatedCopies(features, info.tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT);
}

}  // namespace copyguard
