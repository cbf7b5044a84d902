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
  constexpr VkQueueFlags kTransfer = VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT;
  constexpr std::array<VkQueueFamilyProperties, 3> kDiscreteFamilies{
      {kFamilies[0], {kTransfer, 2, 64, {1, 1, 1}}, {VK_QUEUE_COMPUTE_BIT | kTransfer, 2, 64, {1, 1, 1}}}};
  if (control().knobs.isDiscrete) {
    enumerate(kDiscreteFamilies, count, families);
  } else {
    enumerate(kFamilies, count, families);
  }
}

VKAPI_ATTR void VKAPI_CALL getFamilies2(VkPhysicalDevice physicalDevice, uint32_t* count,
                                        VkQueueFamilyProperties2* families) {
  std::vector<VkQueueFamilyProperties> plain(families ? *count : 0);
  getFamilies(physicalDevice, count, families ? plain.data() : nullptr);
  for (uint32_t i = 0; families && i < *count; ++i) families[i].queueFamilyProperties = plain[i];
}

VKAPI_ATTR void VKAPI_CALL getMemoryTypes(VkPhysicalDevice physicalDevice, VkPhysicalDeviceMemoryProperties* memory) {
  instanceOf(physicalDevice).GetPhysicalDeviceMemoryProperties(physicalDevice, memory);
  constexpr VkMemoryPropertyFlags kMapped = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  const VkDeviceSize size = memory->memoryHeaps[0].size;
  if (control().knobs.isDiscrete) {
    *memory = {
        kMemoryKinds,
        {{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0}, {kMapped, 1}, {kMapped | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 1}},
        2,
        {{size, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {size, 0}}};
  }
  if (!control().knobs.hasNonCoherentMemory) return;
  memory->memoryTypes[memory->memoryTypeCount++] = {
      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, memory->memoryHeapCount - 1};
}

VKAPI_ATTR void VKAPI_CALL getMemoryTypes2(VkPhysicalDevice physicalDevice, VkPhysicalDeviceMemoryProperties2* memory) {
  instanceOf(physicalDevice).GetPhysicalDeviceMemoryProperties2(physicalDevice, memory);
  getMemoryTypes(physicalDevice, &memory->memoryProperties);
}

VKAPI_ATTR void VKAPI_CALL getPlainProperties(VkPhysicalDevice physicalDevice, VkPhysicalDeviceProperties* properties) {
  instanceOf(physicalDevice).GetPhysicalDeviceProperties(physicalDevice, properties);
  if (control().knobs.isDiscrete) properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
}

VKAPI_ATTR void VKAPI_CALL getProperties(VkPhysicalDevice physicalDevice, VkPhysicalDeviceProperties2* properties) {
  instanceOf(physicalDevice).GetPhysicalDeviceProperties2(physicalDevice, properties);
  getPlainProperties(physicalDevice, &properties->properties);
  if (auto* copies = vku::FindStructInPNextChain<VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR>(properties->pNext)) {
    copies->supportedQueues = control().knobs.supportedQueues;
    if (control().knobs.isDiscrete) copies->supportedQueues &= ~VK_QUEUE_TRANSFER_BIT;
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
  features->features.vertexPipelineStoresAndAtomics = features->features.fragmentStoresAndAtomics =
      control().knobs.hasStoresInDraws;
  features->features.inheritedQueries = VK_TRUE;
  if (auto* copies = vku::FindStructInPNextChain<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>(features->pNext)) {
    copies->indirectMemoryCopy = !control().knobs.listsOnlyNv();
    copies->indirectMemoryToImageCopy = copies->indirectMemoryCopy && control().knobs.hasImageCopies;
  }
  present(features->pNext, &VkPhysicalDeviceCopyMemoryIndirectFeaturesNV::indirectCopy);
  present(features->pNext, &VkPhysicalDeviceBufferDeviceAddressFeaturesEXT::bufferDeviceAddress);
  present(features->pNext, &VkPhysicalDeviceVulkan11Features::protectedMemory);
  present(features->pNext, &VkPhysicalDeviceConditionalRenderingFeaturesEXT::inheritedConditionalRendering);
  if (control().knobs.hasExtDeviceFault) present(features->pNext, &VkPhysicalDeviceFaultFeaturesEXT::deviceFault);
  if (control().knobs.hasKhrDeviceFault) present(features->pNext, &VkPhysicalDeviceFaultFeaturesKHR::deviceFault);
}

VKAPI_ATTR VkResult VKAPI_CALL getExtensions(VkPhysicalDevice physicalDevice, const char* layer, uint32_t* count,
                                             VkExtensionProperties* list) {
  const auto next = instanceOf(physicalDevice).EnumerateDeviceExtensionProperties;
  if (layer) return next(physicalDevice, layer, count, list);
  uint32_t own = 0;
  next(physicalDevice, nullptr, &own, nullptr);
  std::vector<VkExtensionProperties> all(own);
  next(physicalDevice, nullptr, &own, all.data());
  const Knobs& knobs = control().knobs;
  for (VkExtensionProperties& each : all) {
    if (knobs.listsOnlyNv() && std::string_view(each.extensionName) == VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME) {
      each = {VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME, 1};
    }
  }
  if (knobs.hasBufferMarkers || knobs.isDiscrete) all.push_back({VK_AMD_BUFFER_MARKER_EXTENSION_NAME, 1});
  if (knobs.hasExtDeviceFault) all.push_back({VK_EXT_DEVICE_FAULT_EXTENSION_NAME, 2});
  if (knobs.hasKhrDeviceFault) all.push_back({VK_KHR_DEVICE_FAULT_EXTENSION_NAME, 1});
  return enumerate(all, count, list);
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
    if (control().knobs.isDiscrete) {
      wide->optimalTilingFeatures &= ~VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
      wide->linearTilingFeatures &= ~VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
    }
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
                                Hook("vkGetPhysicalDeviceMemoryProperties", getMemoryTypes),
                                Hook("vkGetPhysicalDeviceMemoryProperties2", getMemoryTypes2),
                                Hook("vkGetPhysicalDeviceProperties", getPlainProperties),
                                Hook("vkGetPhysicalDeviceProperties2", getProperties),
                                Hook("vkGetPhysicalDeviceFeatures2", getFeatures),
                                Hook("vkGetPhysicalDeviceFormatProperties2", getFormat),
                                Hook("vkGetPhysicalDeviceImageFormatProperties", getImageLimits)};
  return hooks;
}

}  // namespace sim
