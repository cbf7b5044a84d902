#include "copies/reference/staged_image.h"

namespace copyguard {
namespace {

// What a barrier has to name to change the layout of a region, and no more: the rest may be in another layout.
VkImageSubresourceLayers layoutUnitOf(const VkBufferImageCopy& region, const Image& image, const DeviceTraits& traits) {
  VkImageSubresourceLayers unit = region.imageSubresource;
  if (!(image.aspects & kDepthStencil)) {
    if (!image.isDisjoint()) unit.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT;
  } else if (!traits.separateDepthStencilLayouts) {
    unit.aspectMask = image.aspects;
  }
  if (image.is3D()) {
    unit.baseArrayLayer = image.info.layoutPerSlice ? region.imageOffset.z : 0;
    unit.layerCount = image.info.layoutPerSlice ? region.imageExtent.depth : VK_REMAINING_ARRAY_LAYERS;
  }
  return unit;
}

}  // namespace

StagedImage::StagedImage(const Driver& driver, const RecordedCall& recorded, bool wholeLevels)
    : driver_(driver), call_(recorded.call), plan_(planStaging(*recorded.image, recorded.targets, wholeLevels)) {
  const Image& image = *recorded.image;
  std::vector<VkImageSubresourceLayers> units;
  for (const VkBufferImageCopy& region : plan_.regions) {
    if (!image.canBeRead(region.imageSubresource.aspectMask)) {
      throw Unavailable(
          "the image has to be read, and Copyguard could not give it VK_IMAGE_USAGE_TRANSFER_SRC_BIT; create it with "
          "that usage");
    }
    units.push_back(layoutUnitOf(region, image, driver.traits));
  }
  if (call_.layout != VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL) return;
  barriers_ = LayoutBarriers(call_.image, joined(std::move(units)));
}

void StagedImage::recordDownload(VkCommandBuffer commands, const BufferRange& buffer) noexcept {
  if (plan_.regions.empty()) return;
  const VkImageLayout readable = barriers_.isEmpty() ? call_.layout : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  placeRegions(buffer);
  barriers_.record(driver_, commands, call_.layout, readable);
  driver_.vk.CmdCopyImageToBuffer(commands, call_.image, readable, buffer.buffer,
                                  static_cast<uint32_t>(plan_.regions.size()), plan_.regions.data());
  barriers_.record(driver_, commands, readable, call_.layout);
}

void StagedImage::recordUpload(VkCommandBuffer commands, const BufferRange& buffer) noexcept {
  if (plan_.regions.empty()) return;
  placeRegions(buffer);
  driver_.vk.CmdCopyBufferToImage(commands, buffer.buffer, call_.image, call_.layout,
                                  static_cast<uint32_t>(plan_.regions.size()), plan_.regions.data());
}

void StagedImage::placeRegions(const BufferRange& buffer) {
  for (size_t i = 0; i < plan_.regions.size(); ++i) {
    plan_.regions[i].bufferOffset = buffer.offset + plan_.areas[i].offset;
  }
}

}  // namespace copyguard
