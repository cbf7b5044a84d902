#include "tracking/images.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "tracking/format_features.h"

namespace copyguard {
namespace {

// The application's image and the swapchain's own are the same image under two handles.
void aliasSwapchain(Tracker& tracker, VkSwapchainKHR handle) {
  const auto swapchain = tracker.swapchains.find(handle);
  if (!swapchain) return;
  const std::scoped_lock lock(swapchain->mutex);
  swapchain->aliased = true;
  for (const auto& image : swapchain->images) image->aliasesSwapchain = true;
}

// Images share their layouts only if they were created for that, and are bound at the same offset.
void bindImage(Tracker& tracker, const std::shared_ptr<Image>& image, size_t plane, ImageBinding binding) {
  const auto& [memory, offset, size] = image->bindings[plane] = std::move(binding);
  if (memory) memory->occupants.add(offset, size, image);
  if (!memory || !(image->info.flags & VK_IMAGE_CREATE_ALIAS_BIT)) return;
  auto& byOffset = memory->aliasableImages;
  tracker.timeline.underEventLock([&] {
    std::vector<std::weak_ptr<Image>>& others = byOffset[image->bindings[plane].offset];
    for (const auto& other : others) image->aliasWith(other);
    std::erase_if(others, [](const auto& other) { return other.expired(); });
    others.push_back(image);
  });
}

}  // namespace

void noteImageCreated(Tracker& tracker, const VkImageCreateInfo* create, const ReadableImageInfo& ours,
                      VkImage handle) {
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
                 .gotTransferSource = ours.gotTransferSource,
                 .takesAnyView = ours.takesAnyView()};
  readUsage(info, create->pNext);
  info.features = featuresOf(tracker, info, handle);
  info.layoutPerSlice = tracker.driver.traits.maintenance9 && (info.flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT);
  const auto image = std::make_shared<Image>(handle, info);
  const auto* external = vku::FindStructInPNextChain<VkExternalMemoryImageCreateInfo>(create->pNext);
  const auto* externalNv = vku::FindStructInPNextChain<VkExternalMemoryImageCreateInfoNV>(create->pNext);
  image->isExternal = (external && external->handleTypes) || (externalNv && externalNv->handleTypes);
  tracker.images.insert(handle, image);
}

void noteImageBound(Tracker& tracker, const VkBindImageMemoryInfo& info) {
  const auto image = tracker.images.find(info.image);
  if (!image) return;
  const auto* swapchain = vku::FindStructInPNextChain<VkBindImageMemorySwapchainInfoKHR>(info.pNext);
  if (swapchain && swapchain->swapchain) {
    image->backedBySwapchain = image->aliasesSwapchain = true;
    return aliasSwapchain(tracker, swapchain->swapchain);
  }
  const Driver& driver = tracker.driver;
  const auto* plane = vku::FindStructInPNextChain<VkBindImagePlaneMemoryInfo>(info.pNext);
  VkMemoryRequirements2 requirements = vku::InitStructHelper();
  if (!plane || !image->isDisjoint()) {
    driver.vk.GetImageMemoryRequirements(driver.device, info.image, &requirements.memoryRequirements);
    return bindImage(tracker, image, 0,
                     {tracker.memories.find(info.memory), info.memoryOffset, requirements.memoryRequirements.size});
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
  bindImage(tracker, image,
            Image::aspectIndex(aspect >= VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT ? aspect / kToFormatPlane : aspect),
            {tracker.memories.find(info.memory), info.memoryOffset, requirements.memoryRequirements.size});
}

void forgetImage(Tracker& tracker, VkImage handle, const VkAllocationCallbacks*) {
  const auto image = tracker.images.take(handle);
  if (!image) return;
  for (const ImageBinding& binding : image->bindings) {
    if (binding.memory) binding.memory->occupants.remove(binding.offset, *image);
  }
}

void noteSwapchainsCreated(Tracker& tracker, uint32_t count, const VkSwapchainCreateInfoKHR* infos,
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

void noteSwapchainImages(Tracker& tracker, VkSwapchainKHR handle, const uint32_t* count, VkImage* images) {
  const auto swapchain = tracker.swapchains.find(handle);
  if (!swapchain || !images) return;
  const std::scoped_lock lock(swapchain->mutex);
  for (size_t i = swapchain->images.size(); i < *count; ++i) {
    const auto& image = swapchain->images.emplace_back(std::make_shared<Image>(images[i], swapchain->info));
    image->backedBySwapchain = true;
    image->aliasesSwapchain = swapchain->aliased;
    tracker.images.insert(images[i], image);
  }
}

void forgetSwapchain(Tracker& tracker, VkSwapchainKHR handle, const VkAllocationCallbacks*) {
  const auto swapchain = tracker.swapchains.take(handle);
  if (!swapchain) return;
  for (const auto& image : swapchain->images) {
    // A newer swapchain may have taken the image over.
    const auto vulkanImage = reinterpret_cast<VkImage>(image->handle);
    if (tracker.images.find(vulkanImage) == image) tracker.images.take(vulkanImage);
  }
}

}  // namespace copyguard
