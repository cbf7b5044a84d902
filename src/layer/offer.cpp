#include "layer/offer.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

const char* whyNoEmulation(const Instance& instance, VkPhysicalDevice device) {
  if (!instance.hasSecondQueries) {
    return "the instance has neither Vulkan 1.1 nor VK_KHR_get_physical_device_properties2";
  }
  VkPhysicalDeviceProperties properties;
  instance.vk.GetPhysicalDeviceProperties(device, &properties);
  if (properties.apiVersion < VK_API_VERSION_1_2) return "the device lacks Vulkan 1.2";
  VkPhysicalDeviceBufferDeviceAddressFeatures addresses = vku::InitStructHelper();
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&addresses);
  instance.vk.GetPhysicalDeviceFeatures2(device, &features);
  if (!addresses.bufferDeviceAddress) return "the device lacks bufferDeviceAddress";
  if (!features.features.shaderInt64) return "the device lacks shaderInt64";
  uint32_t count = 0;
  instance.vk.GetPhysicalDeviceQueueFamilyProperties(device, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  instance.vk.GetPhysicalDeviceQueueFamilyProperties(device, &count, families.data());
  const auto computes = [](const auto& family) { return (family.queueFlags & VK_QUEUE_COMPUTE_BIT) != 0; };
  return std::ranges::any_of(families, computes) ? nullptr : "the device has no compute queue";
}

DriverCopies copiesOfDriver(const Instance& instance, VkPhysicalDevice device) {
  const std::vector<VkExtensionProperties> extensions = extensionsBelow(instance, device);
  const auto query = [&](const char* extension, auto features) {
    VkPhysicalDeviceFeatures2 all = vku::InitStructHelper(&features);
    if (isListed(extensions, extension)) instance.vk.GetPhysicalDeviceFeatures2(device, &all);
    return features;
  };
  const auto khr = query(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME,
                         vku::InitStruct<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>());
  const auto nv =
      query(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME, vku::InitStruct<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV>());
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&copies);
  if (khr.indirectMemoryCopy || nv.indirectCopy) instance.vk.GetPhysicalDeviceProperties2(device, &properties);
  return {khr.indirectMemoryCopy != VK_FALSE, khr.indirectMemoryCopy && khr.indirectMemoryToImageCopy,
          nv.indirectCopy != VK_FALSE, copies.supportedQueues};
}

}  // namespace

std::vector<VkExtensionProperties> extensionsBelow(const Instance& instance, VkPhysicalDevice device) {
  uint32_t count = 0;
  constexpr const char* kWhat = "vkEnumerateDeviceExtensionProperties";
  require(instance.vk.EnumerateDeviceExtensionProperties(device, nullptr, &count, nullptr), kWhat);
  std::vector<VkExtensionProperties> extensions(count);
  require(instance.vk.EnumerateDeviceExtensionProperties(device, nullptr, &count, extensions.data()), kWhat);
  extensions.resize(count);
  return extensions;
}

std::shared_ptr<const Offer> offerFor(Instance& instance, VkPhysicalDevice device) {
  const Emulation wanted = instance.reporter.settings().emulate;
  if (wanted == Emulation::Off) return nullptr;
  if (auto known = instance.offers.find(device)) return known;
  const auto offer = std::make_shared<Offer>(Offer{.whyNot = whyNoEmulation(instance, device)});
  if (!offer->whyNot) {
    offer->driver = wanted == Emulation::Always ? DriverCopies{false, false, false} : copiesOfDriver(instance, device);
  }
  instance.offers.insert(device, offer);
  return offer;
}

}  // namespace copyguard
