#include "layer/readable_images.h"

namespace copyguard {
namespace {

bool hasUnseenTwin(const VkImageCreateInfo& info) {
  if (info.flags & VK_IMAGE_CREATE_DESCRIPTOR_BUFFER_CAPTURE_REPLAY_BIT_EXT) return true;
  for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
    const auto* external = reinterpret_cast<const VkExternalMemoryImageCreateInfo*>(next);
    const bool isPlain = next->sType == VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO ||
                         next->sType == VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO ||
                         next->sType == VK_STRUCTURE_TYPE_IMAGE_COMPRESSION_CONTROL_EXT ||
                         next->sType == VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV ||
                         (next->sType == VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO && !external->handleTypes);
    if (!isPlain) return true;
  }
  return false;
}

bool driverAllows(const Driver& driver, const VkImageCreateInfo& info, VkImageUsageFlags usage) {
  VkImageFormatProperties limits{};
  return driver.instanceVk->GetPhysicalDeviceImageFormatProperties(driver.physicalDevice, info.format, info.imageType,
                                                                   info.tiling, usage, info.flags,
                                                                   &limits) == VK_SUCCESS &&
         allows(limits, info);
}

}  // namespace

ReadableImageInfo::ReadableImageInfo(Tracker& tracker, const VkImageCreateInfo& asked) noexcept : info(asked) {
  const auto lacksSource = [](VkImageUsageFlags usage) {
    return (usage & VK_IMAGE_USAGE_TRANSFER_DST_BIT) && !(usage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
  };
  const auto* stencil = vku::FindStructInPNextChain<VkImageStencilUsageCreateInfo>(info.pNext);
  if (!tracker.driver.traits.readsImages || info.samples != VK_SAMPLE_COUNT_1_BIT || hasUnseenTwin(info) ||
      !(lacksSource(info.usage) || (stencil && lacksSource(stencil->stencilUsage))) ||
      !driverAllows(tracker.driver, info, info.usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT)) {
    return;
  }
  tracker.guarded([&] {
    if (auto* ours = chain_.edit<VkImageStencilUsageCreateInfo>(info.pNext)) {
      ours->stencilUsage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    }
    info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    changed = true;
  });
}

VkImageViewCreateInfo withAskedUsage(VkImageViewCreateInfo info, const Image& image, const DeviceTraits& traits,
                                     VkImageViewUsageCreateInfo& storage) {
  if (!image.info.gotTransferSource || !traits.hasViewUsage ||
      vku::FindStructInPNextChain<VkImageViewUsageCreateInfo>(info.pNext)) {
    return info;
  }
  uint64_t usage = UINT32_MAX;
  for (VkImageAspectFlags left = info.subresourceRange.aspectMask; left != 0; left &= left - 1) {
    usage &= image.usage(left & ~(left - 1));
  }
  storage = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, info.pNext, static_cast<VkImageUsageFlags>(usage)};
  if (usage != 0) info.pNext = &storage;
  return info;
}

}  // namespace copyguard
