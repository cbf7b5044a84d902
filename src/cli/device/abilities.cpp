#include "cli/device/abilities.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include "cli/common/loader.h"
#include "vulkan/objects/device_description.h"

namespace copyguard {
namespace {

struct Requirement {
  bool isMet;
  const char* name;
};

std::string unmet(std::initializer_list<Requirement> requirements) {
  std::vector<const char*> names;
  for (const auto& [isMet, name] : requirements) {
    if (!isMet) names.push_back(name);
  }
  return fmt::to_string(fmt::join(names, " and "));
}

}  // namespace

DeviceAbilities abilitiesOf(const VkuInstanceDispatchTable& vk, VkPhysicalDevice device) {
  const auto has = [&](const char* name) { return hasExtension(vk.EnumerateDeviceExtensionProperties, device, name); };
  DeviceAbilities found{.hasKhr = has(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME),
                        .hasNv = has(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME)};
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceDriverProperties driver = vku::InitStructHelper(found.hasKhr || found.hasNv ? &copies : nullptr);
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&driver);
  vk.GetPhysicalDeviceProperties2(device, &properties);
  found.description = describeDevice(properties.properties, driver);

  const auto query = [&](bool isKnown, auto features) {
    VkPhysicalDeviceFeatures2 all = vku::InitStructHelper(&features);
    if (isKnown) vk.GetPhysicalDeviceFeatures2(device, &all);
    return features;
  };
  const auto khr = query(found.hasKhr, vku::InitStruct<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>());
  const auto nv = query(found.hasNv, vku::InitStruct<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV>());
  found.copies = {khr.indirectMemoryCopy != VK_FALSE, khr.indirectMemoryToImageCopy != VK_FALSE,
                  nv.indirectCopy != VK_FALSE, copies.supportedQueues};
  for (const auto& family : enumerate<VkQueueFamilyProperties>(vk.GetPhysicalDeviceQueueFamilyProperties, device)) {
    found.families.push_back(withImpliedTransfer(family.queueFlags));
  }

  VkPhysicalDeviceBufferDeviceAddressFeatures addressFeatures = vku::InitStructHelper();
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&addressFeatures);
  vk.GetPhysicalDeviceFeatures2(device, &features);
  const uint32_t api = properties.properties.apiVersion;
  const Requirement int64{features.features.shaderInt64 != VK_FALSE, "shaderInt64"};
  const Requirement addresses{addressFeatures.bufferDeviceAddress != VK_FALSE, "bufferDeviceAddress"};
  const Requirement oneTwo{api >= VK_API_VERSION_1_2, "Vulkan 1.2"};
  found.lacksToSkip = unmet({{api >= VK_API_VERSION_1_1, "Vulkan 1.1"}, int64, addresses});
  found.lacksToEmulate = unmet({oneTwo, int64, addresses});
  found.lacksToRun = unmet({oneTwo, addresses});
  return found;
}

}  // namespace copyguard
