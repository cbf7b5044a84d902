#include "copies/reference/readable_images.h"

#include "copies/reference/storage_image.h"

namespace copyguard {
namespace {

// Whether the structure is one that cannot make the image share memory with another.
bool isPlain(const VkBaseInStructure& structure) {
  switch (structure.sType) {
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO:
      return reinterpret_cast<const VkExternalMemoryImageCreateInfo&>(structure).handleTypes == 0;
    case VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO:
    case VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_IMAGE_COMPRESSION_CONTROL_EXT:
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV:
#ifdef VK_KHR_extended_flags
    case VK_STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2_CREATE_INFO_KHR:
    case VK_STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2_CREATE_INFO_KHR:
    case VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_2_CREATE_INFO_KHR:
#endif
      return true;
    default:
      return false;
  }
}

bool mustStayAsCreated(const void* chain, uint64_t flags) {
  for (const auto* next = static_cast<const VkBaseInStructure*>(chain); next; next = next->pNext) {
    if (!isPlain(*next)) return true;
  }
  return (flags & VK_IMAGE_CREATE_DESCRIPTOR_BUFFER_CAPTURE_REPLAY_BIT_EXT) != 0;
}

bool driverAllows(const Driver& driver, const VkImageCreateInfo& info, uint64_t flags, uint64_t usage) {
  VkPhysicalDeviceImageFormatInfo2 query{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                         .format = info.format,
                                         .type = info.imageType,
                                         .tiling = info.tiling,
                                         .usage = static_cast<VkImageUsageFlags>(usage),
                                         .flags = static_cast<VkImageCreateFlags>(flags)};
  VkImageFormatProperties2 limits = vku::InitStructHelper();
#ifdef VK_KHR_extended_flags
  if ((flags | usage) > INT32_MAX) {
    VkImageCreateFlags2CreateInfoKHR wideFlags{VK_STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2_CREATE_INFO_KHR, nullptr, flags};
    const VkImageUsageFlags2CreateInfoKHR wideUsage{VK_STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2_CREATE_INFO_KHR, &wideFlags,
                                                    usage};
    query.pNext = &wideUsage;
    return driver.instanceVk->GetPhysicalDeviceImageFormatProperties2(driver.physicalDevice, &query, &limits) ==
               VK_SUCCESS &&
           allows(limits.imageFormatProperties, info);
  }
#endif
  return driver.instanceVk->GetPhysicalDeviceImageFormatProperties(driver.physicalDevice, query.format, query.type,
                                                                   query.tiling, query.usage, query.flags,
                                                                   &limits.imageFormatProperties) == VK_SUCCESS &&
         allows(limits.imageFormatProperties, info);
}

bool hasViewUsage(const void* chain) {
#ifdef VK_KHR_extended_flags
  if (vku::FindStructInPNextChain<VkImageViewUsage2CreateInfoKHR>(chain)) return true;
#endif
  return vku::FindStructInPNextChain<VkImageViewUsageCreateInfo>(chain) != nullptr;
}

}  // namespace

void ReadableImageInfo::addTransferSource(const Driver& driver) {
  constexpr VkImageUsageFlags kSource = VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
  const auto lacksSource = [](uint64_t usage) {
    return (usage & VK_IMAGE_USAGE_TRANSFER_DST_BIT) && !(usage & kSource);
  };
  if (!driver.traits.readsImages) return;
  ImageInfo given{.flags = info.flags, .usage = info.usage};
  readUsage(given, info.pNext);
  if (info.samples != VK_SAMPLE_COUNT_1_BIT || mustStayAsCreated(info.pNext, given.flags) ||
      !(lacksSource(given.usage) || lacksSource(given.stencilUsage)) ||
      !driverAllows(driver, info, given.flags, given.usage | kSource)) {
    return;
  }
  if (auto* ours = chain_.edit<VkImageStencilUsageCreateInfo>(info.pNext)) ours->stencilUsage |= kSource;
#ifdef VK_KHR_extended_flags
  if (auto* ours = chain_.edit<VkImageStencilUsage2CreateInfoKHR>(info.pNext)) ours->stencilUsage |= kSource;
  if (auto* ours = chain_.edit<VkImageUsageFlags2CreateInfoKHR>(info.pNext)) ours->usage |= kSource;
#endif
  info.usage |= kSource;
  gotTransferSource = true;
}

// A structure in the chain may list the views' formats, or take the place of the flags.
void ReadableImageInfo::addMutableFormat(const Driver& driver) {
  constexpr VkImageUsageFlags kUsage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  const VkFormat integers = storageFormatFor(info.format);
  const bool isWanted = !driver.traits.driverCopies.image && driver.traits.emulates() &&
                        (info.usage & kUsage) == kUsage && info.imageType == VK_IMAGE_TYPE_2D &&
                        integers != VK_FORMAT_UNDEFINED && integers != info.format;
  const VkImageCreateFlags flags = info.flags | VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT;
  if (isWanted && !info.pNext && info.flags == 0 && driverAllows(driver, info, flags, info.usage)) info.flags = flags;
}

bool ReadableImageInfo::takesAnyView() const {
  ImageInfo given{.flags = info.flags};
  readUsage(given, info.pNext);
  const auto* listed = vku::FindStructInPNextChain<VkImageFormatListCreateInfo>(info.pNext);
  return (given.flags & VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT) && (!listed || listed->viewFormatCount == 0);
}

VkImageViewCreateInfo withAskedUsage(VkImageViewCreateInfo info, const Image& image, const DeviceTraits& traits,
                                     ViewUsage& storage) {
  if (!image.info.gotTransferSource || !traits.hasViewUsage || hasViewUsage(info.pNext)) return info;
  uint64_t usage = UINT64_MAX;
  for (VkImageAspectFlags left = info.subresourceRange.aspectMask; left != 0; left &= left - 1) {
    usage &= image.usage(lowestOf(left));
  }
#ifdef VK_KHR_extended_flags
  if (usage > INT32_MAX) {
    storage.wide = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_2_CREATE_INFO_KHR, const_cast<void*>(info.pNext), usage};
    info.pNext = &storage.wide;
    return info;
  }
#endif
  storage.narrow = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, info.pNext, static_cast<VkImageUsageFlags>(usage)};
  if (usage != 0) info.pNext = &storage.narrow;
  return info;
}

}  // namespace copyguard
