#include "features/emulation/physical_device_queries.h"

#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include <utility>

#include "base/settings/names.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

// Null if the driver's answers stand.
std::shared_ptr<const EmulatedExtensions> activeEmulation(EmulatedInstance& instance, VkPhysicalDevice device) noexcept
    try {
  auto emulated = emulatedExtensionsOf(instance, device);
  return emulated && !emulated->whyNot ? emulated : nullptr;
} catch (...) {
  return nullptr;
}

// Once, when the program asks: it may skip its copies on the answer, and never create a device for them.
void sayOffersLess(Reporter& reporter, const ToldOnce& told, const char* what, auto reason) noexcept try {
  // A replay makes its copy or fails.
  if (!variable(kReplayVariable)) reporter.report(once(told, noticeOf(Rule::EmulationOffersLess, reason()), what), {});
} catch (...) {
  printAtOnce("Copyguard: out of memory; emulation offers less than the driver\n");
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

}  // namespace

VkResult enumerateEmulatedExtensions(EmulatedInstance& instance, VkPhysicalDevice device, const char* layer,
                                     uint32_t* count, VkExtensionProperties* properties) try {
  if ((layer && *layer != '\0') || !activeEmulation(instance, device)) {
    return instance.driver.vk.EnumerateDeviceExtensionProperties(device, layer, count, properties);
  }
  std::vector<VkExtensionProperties> all = extensionsBelow(instance.driver, device);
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

void getEmulatedFeatures(EmulatedInstance& instance, VkPhysicalDevice device, VkPhysicalDeviceFeatures2* features) {
  const bool served = activeEmulation(instance, device) != nullptr;
  const Answer<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR> khr(features, served);
  const Answer<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV> nv(features, served);
  instance.driver.vk.GetPhysicalDeviceFeatures2(device, features);
  if (khr.structure) khr.structure->indirectMemoryCopy = khr.structure->indirectMemoryToImageCopy = VK_TRUE;
  if (nv.structure) nv.structure->indirectCopy = VK_TRUE;
}

void getEmulatedProperties(EmulatedInstance& instance, VkPhysicalDevice device,
                           VkPhysicalDeviceProperties2* properties) {
  const auto emulated = activeEmulation(instance, device);
  const Answer<VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR> copies(properties, emulated != nullptr);
  instance.driver.vk.GetPhysicalDeviceProperties2(device, properties);
  if (!copies.structure) return;
  copies.structure->supportedQueues = emulated->queues;
  if (emulated->lostFamilies.empty()) return;
  sayOffersLess(instance.reporter, emulated->told, "families", [&] {
    return fmt::format("supportedQueues leaves out the queue families without compute support ({})",
                       fmt::join(emulated->lostFamilies, ", "));
  });
}

void getEmulatedFormat(EmulatedInstance& instance, VkPhysicalDevice device, VkFormat format,
                       VkFormatProperties2* properties) {
  instance.driver.vk.GetPhysicalDeviceFormatProperties2(device, format, properties);
  const auto emulated = activeEmulation(instance, device);
  if (!emulated || emulated->driver.image) return;
  const auto replace = [&](VkFormatFeatureFlags2& features, VkFormatFeatureFlags2 offered) {
    if (!(std::exchange(features, offered) & ~offered)) return;
    sayOffersLess(instance.reporter, emulated->told, "format", [&] {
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

}  // namespace copyguard
