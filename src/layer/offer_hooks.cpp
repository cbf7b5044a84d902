// With the setting `emulate`: what a physical device says of the two extensions.
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include <utility>

#include "layer/hooks.h"
#include "layer/offer.h"

namespace copyguard {
namespace {

// Null if the driver's answers stand.
std::shared_ptr<const EmulatedExtensions> activeEmulation(VkPhysicalDevice device) noexcept try {
  auto emulated = emulatedExtensionsOf(instanceOf(device), device);
  return emulated && !emulated->whyNot ? emulated : nullptr;
} catch (...) {
  return nullptr;
}

// Once, when the program asks: it may skip its copies on the answer, and never create a device for them.
void sayOffersLess(VkPhysicalDevice device, std::atomic<bool>& said, auto reason) noexcept try {
  // A replay makes its copy or fails.
  if (!said.exchange(true) && !variable(kReplayVariable)) {
    instanceOf(device).reporter.notice(Rule::EmulationOffersLess, reason(), {});
  }
} catch (...) {
  said = false;
}

// Keeps a structure that only we fill in from the layers and the driver below, for as long as it lives.
template <typename T>
class Answer {
 public:
  Answer(void* query, bool isOurs) {
    for (before_ = static_cast<VkBaseOutStructure*>(query); isOurs && before_->pNext; before_ = before_->pNext) {
      if (before_->pNext->sType != vku::GetSType<T>()) continue;
      structure = reinterpret_cast<T*>(std::exchange(before_->pNext, before_->pNext->pNext));
      break;
    }
  }
  ~Answer() {
    if (structure) before_->pNext = reinterpret_cast<VkBaseOutStructure*>(structure);
  }
  Answer(const Answer&) = delete;
  Answer& operator=(const Answer&) = delete;

  T* structure = nullptr;

 private:
  VkBaseOutStructure* before_;
};

VKAPI_ATTR VkResult VKAPI_CALL enumerateExtensions(VkPhysicalDevice device, const char* layer, uint32_t* count,
                                                   VkExtensionProperties* properties) try {
  const Instance& instance = instanceOf(device);
  if ((layer && *layer != '\0') || !activeEmulation(device)) {
    return instance.vk.EnumerateDeviceExtensionProperties(device, layer, count, properties);
  }
  std::vector<VkExtensionProperties> all = extensionsBelow(instance, device);
  for (const VkExtensionProperties& ours :
       {VkExtensionProperties{VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME, VK_KHR_COPY_MEMORY_INDIRECT_SPEC_VERSION},
        {VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME, VK_NV_COPY_MEMORY_INDIRECT_SPEC_VERSION}}) {
    if (!isListed(all, ours.extensionName)) all.push_back(ours);
  }
  *count = std::min(properties ? *count : UINT32_MAX, static_cast<uint32_t>(all.size()));
  if (properties) std::copy_n(all.begin(), *count, properties);
  return *count < all.size() ? VK_INCOMPLETE : VK_SUCCESS;
} catch (...) {
  return VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL getEmulatedFeatures(VkPhysicalDevice device, VkPhysicalDeviceFeatures2* features) {
  const bool served = activeEmulation(device) != nullptr;
  const Answer<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR> khr(features, served);
  const Answer<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV> nv(features, served);
  instanceOf(device).vk.GetPhysicalDeviceFeatures2(device, features);
  if (khr.structure) khr.structure->indirectMemoryCopy = khr.structure->indirectMemoryToImageCopy = VK_TRUE;
  if (nv.structure) nv.structure->indirectCopy = VK_TRUE;
}

VKAPI_ATTR void VKAPI_CALL getEmulatedProperties(VkPhysicalDevice device, VkPhysicalDeviceProperties2* properties) {
  const auto emulated = activeEmulation(device);
  const Answer<VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR> copies(properties, emulated != nullptr);
  instanceOf(device).vk.GetPhysicalDeviceProperties2(device, properties);
  if (!copies.structure) return;
  copies.structure->supportedQueues = emulated->queues;
  if (emulated->lostFamilies.empty()) return;
  sayOffersLess(device, emulated->saidLostFamilies, [&] {
    return fmt::format("supportedQueues leaves out the queue families without compute support ({})",
                       fmt::join(emulated->lostFamilies, ", "));
  });
}

VKAPI_ATTR void VKAPI_CALL getEmulatedFormat(VkPhysicalDevice device, VkFormat format,
                                             VkFormatProperties2* properties) {
  instanceOf(device).vk.GetPhysicalDeviceFormatProperties2(device, format, properties);
  const auto emulated = activeEmulation(device);
  if (!emulated || emulated->driver.image) return;
  const auto replace = [&](VkFormatFeatureFlags2& features, VkFormatFeatureFlags2 offered) {
    if (!(std::exchange(features, offered) & ~offered)) return;
    sayOffersLess(device, emulated->saidLostFormat, [&] {
      return fmt::format(
          "{} loses VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR, as does any other format or "
          "modifier whose images cannot be read back",
          string_VkFormat(format));
    });
  };
  if (auto* wide = vku::FindStructInPNextChain<VkFormatProperties3>(properties->pNext)) {
    const VkFormatProperties& narrow = properties->formatProperties;
    replace(wide->linearTilingFeatures, withEmulatedCopies(wide->linearTilingFeatures | narrow.linearTilingFeatures));
    replace(wide->optimalTilingFeatures,
            withEmulatedCopies(wide->optimalTilingFeatures | narrow.optimalTilingFeatures));
  }
  const auto* list = vku::FindStructInPNextChain<VkDrmFormatModifierPropertiesList2EXT>(properties->pNext);
  if (!list || !list->pDrmFormatModifierProperties) return;
  for (auto& modifier : std::span(list->pDrmFormatModifierProperties, list->drmFormatModifierCount)) {
    replace(modifier.drmFormatModifierTilingFeatures,
            withEmulatedCopies(modifier.drmFormatModifierTilingFeatures, false));
  }
}

}  // namespace

std::span<const Hook> emulationHooks() {
  static const std::array hooks{Hook("vkEnumerateDeviceExtensionProperties", enumerateExtensions),
                                Hook("vkGetPhysicalDeviceFeatures2", getEmulatedFeatures),
                                Hook("vkGetPhysicalDeviceFeatures2KHR", getEmulatedFeatures),
                                Hook("vkGetPhysicalDeviceProperties2", getEmulatedProperties),
                                Hook("vkGetPhysicalDeviceProperties2KHR", getEmulatedProperties),
                                Hook("vkGetPhysicalDeviceFormatProperties2", getEmulatedFormat),
                                Hook("vkGetPhysicalDeviceFormatProperties2KHR", getEmulatedFormat)};
  return hooks;
}

}  // namespace copyguard
