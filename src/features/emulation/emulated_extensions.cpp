#include "features/emulation/emulated_extensions.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "base/system/process.h"

namespace copyguard {
namespace {

std::vector<VkQueueFlags> familiesOf(const InstanceDriver& instance, VkPhysicalDevice device) {
  uint32_t count = 0;
  instance.vk.GetPhysicalDeviceQueueFamilyProperties(device, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  instance.vk.GetPhysicalDeviceQueueFamilyProperties(device, &count, families.data());
  std::vector<VkQueueFlags> flags(count);
  for (uint32_t i = 0; i < count; ++i) flags[i] = withImpliedTransfer(families[i].queueFlags);
  return flags;
}

bool computes(VkQueueFlags family) { return (family & VK_QUEUE_COMPUTE_BIT) != 0; }

const char* whyNoEmulation(const InstanceDriver& instance, VkPhysicalDevice device) {
  if (!instance.hasProperties2) {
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
  return std::ranges::any_of(familiesOf(instance, device), computes) ? nullptr : "the device has no compute queue";
}

// A bit of supportedQueues promises the copies on every family that has it, and we need compute there. The commands
// that are left to the driver need its consent too.
VkQueueFlags servableQueues(const std::vector<VkQueueFlags>& families, const DriverCopies& driver) {
  const bool leavesAny = (driver.memory || driver.nv) && driver.queues != 0;
  const auto serves = [&](VkQueueFlags family) { return computes(family) && (!leavesAny || (family & driver.queues)); };
  VkQueueFlags served = 0;
  VkQueueFlags unserved = 0;
  for (const VkQueueFlags family : families) (serves(family) ? served : unserved) |= family;
  return served & ~unserved & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT);
}

DriverCopies copiesOfDriver(const InstanceDriver& instance, VkPhysicalDevice device) {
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

// The program would only find the extension missing, and not say why.
void sayWhyNot(EmulatedInstance& instance, VkPhysicalDevice device, const char* whyNot) {
  const std::vector<VkExtensionProperties> extensions = extensionsBelow(instance.driver, device);
  if (isListed(extensions, VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME) &&
      isListed(extensions, VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME)) {
    return;
  }
  VkPhysicalDeviceProperties properties;
  instance.driver.vk.GetPhysicalDeviceProperties(device, &properties);
  const std::string note =
      fmt::format("nothing is emulated on {}, because {}", printable(properties.deviceName), whyNot);
  if (!instance.reporter.stream().sendNote(note)) printAtOnce(fmt::format("Copyguard: {}.\n\n", note).c_str());
}

}  // namespace

std::shared_ptr<const EmulatedExtensions> emulatedExtensionsOf(EmulatedInstance& instance, VkPhysicalDevice device) {
  const Emulation wanted = instance.reporter.settings().emulate;
  if (wanted == Emulation::Off) return nullptr;
  if (auto known = instance.byPhysicalDevice.find(device)) return known;
  const auto emulated = std::make_shared<EmulatedExtensions>();
  emulated->whyNot = whyNoEmulation(instance.driver, device);
  if (emulated->whyNot) {
    sayWhyNot(instance, device, emulated->whyNot);
  } else {
    const DriverCopies own = copiesOfDriver(instance.driver, device);
    const std::vector<VkQueueFlags> families = familiesOf(instance.driver, device);
    emulated->driver = wanted == Emulation::Always ? DriverCopies{false, false, false} : own;
    emulated->queues = emulated->driver.image ? own.queues : servableQueues(families, emulated->driver);
    for (uint32_t i = 0; i < families.size(); ++i) {
      if ((families[i] & own.queues) && !(families[i] & emulated->queues)) emulated->lostFamilies.push_back(i);
    }
  }
  instance.byPhysicalDevice.insert(device, emulated);
  return emulated;
}

}  // namespace copyguard
