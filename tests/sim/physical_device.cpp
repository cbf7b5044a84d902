// What the simulated device says of itself.
#include <algorithm>

#include "sim/sim.h"

namespace sim {
namespace {

constexpr VkFormatFeatureFlags2 kCopyFeatures =
    VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT | VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;

VKAPI_ATTR void VKAPI_CALL getFamilies(VkPhysicalDevice, uint32_t* count, VkQueueFamilyProperties* families) {
  constexpr VkQueueFlags kAll = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT |
                                VK_QUEUE_SPARSE_BINDING_BIT | VK_QUEUE_PROTECTED_BIT;
  constexpr std::array<VkQueueFamilyProperties, 5> kFamilies{{{kAll, 2, 64, {1, 1, 1}},
                                                              {VK_QUEUE_TRANSFER_BIT, 1, 0, {1, 1, 1}},
                                                              {VK_QUEUE_COMPUTE_BIT, 1, 0, {8, 8, 8}},
                                                              {VK_QUEUE_TRANSFER_BIT, 1, 0, {0, 0, 0}},
                                                              {VK_QUEUE_VIDEO_DECODE_BIT_KHR, 1, 0, {0, 0, 0}}}};
  *count = std::min<uint32_t>(families ? *count : UINT32_MAX, kFamilies.size());
  if (families) std::copy_n(kFamilies.begin(), *count, families);
}

VKAPI_ATTR void VKAPI_CALL getFamilies2(VkPhysicalDevice physicalDevice, uint32_t* count,
                                        VkQueueFamilyProperties2* families) {
  std::vector<VkQueueFamilyProperties> plain(families ? *count : 0);
  getFamilies(physicalDevice, count, families ? plain.data() : nullptr);
  for (uint32_t i = 0; families && i < *count; ++i) families[i].queueFamilyProperties = plain[i];
}

VKAPI_ATTR void VKAPI_CALL getProperties(VkPhysicalDevice physicalDevice, VkPhysicalDeviceProperties2* properties) {
  instanceOf(physicalDevice).GetPhysicalDeviceProperties2(physicalDevice, properties);
  if (auto* copies = vku::FindStructInPNextChain<VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR>(properties->pNext)) {
    copies->supportedQueues = control().knobs.supportedQueues;
  }
  if (auto* limits = vku::FindStructInPNextChain<VkPhysicalDeviceMaintenance4Properties>(properties->pNext)) {
    limits->maxBufferSize = control().knobs.maxBufferSize;
  }
}

template <typename T>
void present(void* chain, VkBool32 T::* feature) {
  if (T* features = vku::FindStructInPNextChain<T>(chain)) features->*feature = VK_TRUE;
}

VKAPI_ATTR void VKAPI_CALL getFeatures(VkPhysicalDevice physicalDevice, VkPhysicalDeviceFeatures2* features) {
  instanceOf(physicalDevice).GetPhysicalDeviceFeatures2(physicalDevice, features);
  features->features.shaderInt64 = control().knobs.hasInt64;
  features->features.inheritedQueries = VK_TRUE;
  if (auto* copies = vku::FindStructInPNextChain<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>(features->pNext)) {
    copies->indirectMemoryCopy = !control().knobs.hasOnlyNv;
    copies->indirectMemoryToImageCopy = copies->indirectMemoryCopy && control().knobs.hasImageCopies;
  }
  present(features->pNext, &VkPhysicalDeviceCopyMemoryIndirectFeaturesNV::indirectCopy);
  present(features->pNext, &VkPhysicalDeviceBufferDeviceAddressFeaturesEXT::bufferDeviceAddress);
  present(features->pNext, &VkPhysicalDeviceVulkan11Features::protectedMemory);
  present(features->pNext, &VkPhysicalDeviceConditionalRenderingFeaturesEXT::inheritedConditionalRendering);
}

VKAPI_ATTR VkResult VKAPI_CALL getExtensions(VkPhysicalDevice physicalDevice, const char* layer, uint32_t* count,
                                             VkExtensionProperties* list) {
  const VkResult result =
      instanceOf(physicalDevice).EnumerateDeviceExtensionProperties(physicalDevice, layer, count, list);
  const Knobs& knobs = control().knobs;
  for (VkExtensionProperties& each : std::span(list, list ? *count : 0)) {
    const std::string_view name = each.extensionName;
    if (knobs.hasOnlyNv && name == VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME) {
      each = {VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME, 1};
    } else if (knobs.hasBufferMarkers && name == VK_GOOGLE_USER_TYPE_EXTENSION_NAME) {  // which no test uses
      each = {VK_AMD_BUFFER_MARKER_EXTENSION_NAME, 1};
    }
  }
  return result;
}

template <typename List>
void listModifiers(void* chain) {
  List* list = vku::FindStructInPNextChain<List>(chain);
  if (!list) return;
  list->drmFormatModifierCount = 2;
  auto* modifiers = list->pDrmFormatModifierProperties;
  if (!modifiers) return;
  modifiers[0] = {kUselessModifier, 1, 0};
  modifiers[1] = {kCapableModifier, 1,
                  static_cast<decltype(modifiers->drmFormatModifierTilingFeatures)>(kCopyFeatures)};
}

VKAPI_ATTR void VKAPI_CALL getFormat(VkPhysicalDevice physicalDevice, VkFormat format,
                                     VkFormatProperties2* properties) {
  instanceOf(physicalDevice).GetPhysicalDeviceFormatProperties2(physicalDevice, standInFor(format), properties);
  const auto hide = [](auto& features) {
    features.optimalTilingFeatures &= ~control().knobs.hiddenOptimalFeatures;
    features.linearTilingFeatures &= ~control().knobs.hiddenLinearFeatures;
  };
  hide(properties->formatProperties);
  if (auto* wide = vku::FindStructInPNextChain<VkFormatProperties3>(properties->pNext)) {
    // lavapipe leaves the bit off for some formats that the rules cover.
    if (wide->optimalTilingFeatures & VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT) {
      wide->optimalTilingFeatures |= kCopyFeatures;
    }
    hide(*wide);
  }
  listModifiers<VkDrmFormatModifierPropertiesListEXT>(properties->pNext);
  listModifiers<VkDrmFormatModifierPropertiesList2EXT>(properties->pNext);
}

VKAPI_ATTR VkResult VKAPI_CALL getImageLimits(VkPhysicalDevice physicalDevice, VkFormat format, VkImageType type,
                                              VkImageTiling tiling, VkImageUsageFlags usage, VkImageCreateFlags flags,
                                              VkImageFormatProperties* limits) {
  const VkFormat component = usage & VK_IMAGE_USAGE_STORAGE_BIT ? VK_FORMAT_UNDEFINED : componentOf(format);
  return instanceOf(physicalDevice)
      .GetPhysicalDeviceImageFormatProperties(physicalDevice, component ? component : format, type, tiling, usage,
                                              flags, limits);
}

}  // namespace

VkFormat standInFor(VkFormat format) {
  if (const VkFormat component = componentOf(format)) return component;
  return format == VK_FORMAT_ASTC_4x4x4_UNORM_BLOCK_EXT ? VK_FORMAT_R8G8B8A8_UNORM : format;
}

std::span<const Hook> physicalDeviceHooks() {
  static const std::array hooks{Hook("vkGetPhysicalDeviceQueueFamilyProperties", getFamilies),
                                Hook("vkGetPhysicalDeviceQueueFamilyProperties2", getFamilies2),
                                Hook("vkEnumerateDeviceExtensionProperties", getExtensions),
                                Hook("vkGetPhysicalDeviceProperties2", getProperties),
                                Hook("vkGetPhysicalDeviceFeatures2", getFeatures),
                                Hook("vkGetPhysicalDeviceFormatProperties2", getFormat),
                                Hook("vkGetPhysicalDeviceImageFormatProperties", getImageLimits)};
  return hooks;
}

}  // namespace sim
