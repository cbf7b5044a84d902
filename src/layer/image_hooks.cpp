// Images, their memory, their views and swapchains.
#include <vulkan/utility/vk_struct_helper.hpp>

#include "layer/hooks.h"
#include "layer/offer.h"
#include "layer/readable_images.h"

namespace copyguard {
namespace {

// `List` is VkDrmFormatModifierPropertiesListEXT or its 64-bit twin.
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

VkFormatFeatureFlags2 featuresOf(const Tracker& tracker, const ImageInfo& info, VkImage image) {
  const VkFormatFeatureFlags2 features = driverFeaturesOf(tracker, info, image);
  if (tracker.driver.traits.driverCopies.image) return features;
  return withEmulatedCopies(features, info.tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT);
}

// The application's image and the swapchain's own are the same image under two handles.
void aliasSwapchain(Tracker& tracker, VkSwapchainKHR handle) {
  const auto swapchain = tracker.swapchains.find(handle);
  if (!swapchain) return;
  const std::scoped_lock lock(swapchain->mutex);
  swapchain->aliased = true;
  for (const auto& image : swapchain->images) image->shared = true;
}

void onCreateImage(Tracker& tracker, const VkImageCreateInfo* create, bool gotTransferSource, VkImage* handle) {
  ImageInfo info{.flags = create->flags,
                 .type = create->imageType,
                 .format = create->format,
                 .extent = create->extent,
                 .mipLevels = create->mipLevels,
                 .arrayLayers = create->arrayLayers,
                 .samples = create->samples,
                 .tiling = create->tiling,
                 .usage = create->usage,
                 .initialLayout = create->initialLayout,
                 .gotTransferSource = gotTransferSource};
  readUsage(info, create->pNext);
  info.features = featuresOf(tracker, info, *handle);
  info.layoutPerSlice = tracker.driver.traits.maintenance9 && (info.flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT);
  const auto image = std::make_shared<Image>(*handle, info);
  const auto* external = vku::FindStructInPNextChain<VkExternalMemoryImageCreateInfo>(create->pNext);
  const auto* externalNv = vku::FindStructInPNextChain<VkExternalMemoryImageCreateInfoNV>(create->pNext);
  image->shared = (info.flags & VK_IMAGE_CREATE_ALIAS_BIT) || (external && external->handleTypes) ||
                  (externalNv && externalNv->handleTypes);
  tracker.images.insert(*handle, image);
}

VKAPI_ATTR VkResult VKAPI_CALL createImage(VkDevice device, const VkImageCreateInfo* asked,
                                           const VkAllocationCallbacks* allocator, VkImage* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  const ReadableImageInfo ours(tracker, *asked);
  const VkResult result = tracker.driver.vk.CreateImage(device, &ours.info, allocator, handle);
  if (result == VK_SUCCESS) tracker.guarded([&] { onCreateImage(tracker, asked, ours.changed, handle); });
  return result;
}

// Has to answer for the image that createImage would make.
template <auto Next, typename = decltype(Next)>
struct ImageQuery;

template <auto Next, typename Query, typename... Answer>
struct ImageQuery<Next, void (VKAPI_PTR* VkuDeviceDispatchTable::*)(VkDevice, const Query*, Answer...)> {
  static VKAPI_ATTR void VKAPI_CALL call(VkDevice device, const Query* asked, Answer... answer) {
    Tracker& tracker = *deviceOf(device).tracker;
    const ReadableImageInfo ours(tracker, *asked->pCreateInfo);
    Query query = *asked;
    query.pCreateInfo = &ours.info;
    (tracker.driver.vk.*Next)(device, &query, answer...);
  }
};

template <auto Next>
constexpr auto& kImageQuery = ImageQuery<Next>::call;

void onBind2(Tracker& tracker, const VkBindImageMemoryInfo& info) {
  const auto image = tracker.images.find(info.image);
  if (!image) return;
  const auto* swapchain = vku::FindStructInPNextChain<VkBindImageMemorySwapchainInfoKHR>(info.pNext);
  if (swapchain && swapchain->swapchain) {
    image->backedBySwapchain = image->shared = true;
    return aliasSwapchain(tracker, swapchain->swapchain);
  }
  const Driver& driver = tracker.driver;
  const auto* plane = vku::FindStructInPNextChain<VkBindImagePlaneMemoryInfo>(info.pNext);
  VkMemoryRequirements2 requirements = vku::InitStructHelper();
  if (!plane || !image->isDisjoint()) {
    driver.vk.GetImageMemoryRequirements(driver.device, info.image, &requirements.memoryRequirements);
    image->bindings[0] = {tracker.memories.find(info.memory), info.memoryOffset, requirements.memoryRequirements.size};
    return;
  }
  const VkImagePlaneMemoryRequirementsInfo ofPlane{VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, nullptr,
                                                   plane->planeAspect};
  const VkImageMemoryRequirementsInfo2 query{VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &ofPlane, info.image};
  (driver.traits.apiVersion >= VK_API_VERSION_1_1
       ? driver.vk.GetImageMemoryRequirements2
       : driver.vk.GetImageMemoryRequirements2KHR)(driver.device, &query, &requirements);
  // With a DRM modifier the planes are memory planes, of which the first ones hold the format's.
  constexpr uint32_t kToFormatPlane = VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT / VK_IMAGE_ASPECT_PLANE_0_BIT;
  const uint32_t aspect = plane->planeAspect;
  if (aspect == VK_IMAGE_ASPECT_MEMORY_PLANE_3_BIT_EXT) return;
  image->bindings[Image::aspectIndex(aspect >= VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT ? aspect / kToFormatPlane
                                                                                      : aspect)] = {
      tracker.memories.find(info.memory), info.memoryOffset, requirements.memoryRequirements.size};
}

void onBind(Tracker& tracker, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  onBind2(tracker, {.image = image, .memory = memory, .memoryOffset = offset});
}

VKAPI_ATTR VkResult VKAPI_CALL createView(VkDevice device, const VkImageViewCreateInfo* asked,
                                          const VkAllocationCallbacks* allocator, VkImageView* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  const auto image = tracker.images.find(asked->image);
  ViewUsage usage{};
  const VkImageViewCreateInfo info = image ? withAskedUsage(*asked, *image, tracker.driver.traits, usage) : *asked;
  const VkResult result = tracker.driver.vk.CreateImageView(device, &info, allocator, handle);
  if (result != VK_SUCCESS || !image || !image->tracksLayout()) return result;
  tracker.guarded(
      [&] { tracker.views.insert(*handle, std::make_shared<ImageView>(ImageView{image, info.subresourceRange})); });
  return result;
}

void onCreateSwapchains(Tracker& tracker, uint32_t count, const VkSwapchainCreateInfoKHR* infos,
                        const VkAllocationCallbacks*, VkSwapchainKHR* handles) {
  for (uint32_t i = 0; i < count; ++i) {
    const VkSwapchainCreateInfoKHR& create = infos[i];
    const auto swapchain = std::make_shared<Swapchain>();
    ImageInfo& info = swapchain->info;
    info = {
        .flags = (create.flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR) ? uint64_t{VK_IMAGE_CREATE_PROTECTED_BIT} : 0,
        .format = create.imageFormat,
        .extent = {create.imageExtent.width, create.imageExtent.height, 1},
        .arrayLayers = create.imageArrayLayers,
        .usage = create.imageUsage};
    readUsage(info, create.pNext);
    info.features = featuresOf(tracker, info, VK_NULL_HANDLE);
    tracker.swapchains.insert(handles[i], swapchain);
  }
}

void onCreateSwapchain(Tracker& tracker, const VkSwapchainCreateInfoKHR* info, const VkAllocationCallbacks* allocator,
                       VkSwapchainKHR* handle) {
  onCreateSwapchains(tracker, 1, info, allocator, handle);
}

void onGetSwapchainImages(Tracker& tracker, VkSwapchainKHR handle, const uint32_t* count, VkImage* images) {
  const auto swapchain = tracker.swapchains.find(handle);
  if (!swapchain || !images) return;
  const std::scoped_lock lock(swapchain->mutex);
  for (size_t i = swapchain->images.size(); i < *count; ++i) {
    const auto& image = swapchain->images.emplace_back(std::make_shared<Image>(images[i], swapchain->info));
    image->backedBySwapchain = true;
    image->shared = swapchain->aliased;
    tracker.images.insert(images[i], image);
  }
}

void onDestroySwapchain(Tracker& tracker, VkSwapchainKHR handle, const VkAllocationCallbacks*) {
  const auto swapchain = tracker.swapchains.take(handle);
  if (!swapchain) return;
  for (const auto& image : swapchain->images) {
    // A newer swapchain may have taken the image over.
    const auto vulkanImage = reinterpret_cast<VkImage>(image->handle);
    if (tracker.images.find(vulkanImage) == image) tracker.images.take(vulkanImage);
  }
}

}  // namespace

std::span<const Hook> imageHooks() {
  static const std::array hooks{Hook("vkCreateImage", createImage),
                                COPYGUARD_REPLACE(GetDeviceImageMemoryRequirements, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageMemoryRequirementsKHR, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSparseMemoryRequirements, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSparseMemoryRequirementsKHR, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSubresourceLayout, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSubresourceLayoutKHR, kImageQuery),

                                COPYGUARD_OBSERVE(before, DestroyImage, forget<&Tracker::images, VkImage>),
                                COPYGUARD_OBSERVE(onSuccess, BindImageMemory, onBind),
                                COPYGUARD_OBSERVE(onEachBind, BindImageMemory2, onBind2),
                                COPYGUARD_OBSERVE(onEachBind, BindImageMemory2KHR, onBind2),
                                Hook("vkCreateImageView", createView),
                                COPYGUARD_OBSERVE(before, DestroyImageView, forget<&Tracker::views, VkImageView>),
                                COPYGUARD_OBSERVE(onSuccess, CreateSwapchainKHR, onCreateSwapchain),
                                COPYGUARD_OBSERVE(onSuccess, CreateSharedSwapchainsKHR, onCreateSwapchains),
                                COPYGUARD_OBSERVE(onSuccess, GetSwapchainImagesKHR, onGetSwapchainImages),
                                COPYGUARD_OBSERVE(before, DestroySwapchainKHR, onDestroySwapchain)};
  return hooks;
}

}  // namespace copyguard
