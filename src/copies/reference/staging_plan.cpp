#include "copies/reference/staging_plan.h"

#include <vulkan/utility/vk_format_utils.h>

#include <algorithm>

#include "vulkan/driver/block_pool.h"

namespace copyguard {
namespace {

// Offsets have 32 bits, and a shader counts a little past them.
constexpr uint64_t kMostStagedBytes = uint64_t{4000} << 20;

auto startOfRange(const VkImageSubresourceLayers& range) {
  return std::tuple(range.aspectMask, range.mipLevel, range.baseArrayLayer);
}

uint32_t definedBitsOf(VkFormat format, VkImageAspectFlags aspect) {
  if (aspect == VK_IMAGE_ASPECT_DEPTH_BIT) return vkuFormatDepthSize(format) == 24 ? 0xffffff : UINT32_MAX;
  // Formats such as R10X6 keep each component in the upper bits of 16.
  const VKU_FORMAT_INFO info = vkuGetFormatInfo(format);
  const uint32_t bits = info.components[0].size;
  const bool padded = bits >= 10 && bits <= 14 && bits % 2 == 0 &&
                      std::all_of(info.components, info.components + info.component_count,
                                  [&](const VKU_FORMAT_COMPONENT_INFO& component) { return component.size == bits; });
  return padded ? (0x10000 - (0x10000 >> bits)) * 0x10001U : UINT32_MAX;
}

uint32_t slabDepthOf(const Image& image, VkImageAspectFlags aspect) {
  return image.is3D() ? image.block(aspect).extent.depth : 1;
}

// With slabs in place of layers.
VkImageSubresourceLayers slabsOf(const Image& image, const gpu::ImageTarget& target) {
  const gpu::Subresource& layers = target.subresource;
  return {layers.aspect, layers.mipLevel, layers.baseLayer / slabDepthOf(image, layers.aspect), target.slabCount};
}

void addArea(StagingPlan& plan, const Image& image, const VkImageSubresourceLayers& slabs) {
  const VkImageAspectFlags aspect = slabs.aspectMask;
  const TexelBlock block = image.block(aspect);
  VkBufferImageCopy region{plan.bytes, 0, 0, slabs, {}, image.extent(aspect, slabs.mipLevel)};
  if (image.is3D()) {
    const uint32_t firstSlice = slabs.baseArrayLayer * block.extent.depth;
    region.imageSubresource = {aspect, slabs.mipLevel, 0, 1};
    region.imageOffset.z = static_cast<int32_t>(firstSlice);
    region.imageExtent.depth = std::min(slabs.layerCount * block.extent.depth, region.imageExtent.depth - firstSlice);
  }
  const gpu::StagedArea area{static_cast<uint32_t>(plan.bytes),
                             gpu::divideUp(region.imageExtent.width, block.extent.width),
                             gpu::divideUp(region.imageExtent.height, block.extent.height),
                             slabs.layerCount,
                             block.size,
                             definedBitsOf(image.info.format, aspect),
                             aspect == VK_IMAGE_ASPECT_DEPTH_BIT && vkuFormatDepthSize(image.info.format) == 32};
  plan.regions.push_back(region);
  plan.areas.push_back(area);
  plan.bytes += roundUp(plan.blocksIn(plan.areas.size() - 1) * area.blockSize, kStagingAlignment);
  if (plan.bytes > kMostStagedBytes) {
    throw Unavailable(fmt::format("its subresources have more than {} MiB", kMostStagedBytes >> 20));
  }
}

}  // namespace

std::vector<VkImageSubresourceLayers> joined(std::vector<VkImageSubresourceLayers> ranges) {
  std::erase_if(ranges, [](const VkImageSubresourceLayers& range) { return range.layerCount == 0; });
  std::ranges::sort(ranges, {}, startOfRange);
  std::vector<VkImageSubresourceLayers> result;
  for (const VkImageSubresourceLayers& range : ranges) {
    VkImageSubresourceLayers* last = result.empty() ? nullptr : &result.back();
    if (last && last->aspectMask == range.aspectMask && last->mipLevel == range.mipLevel &&
        range.baseArrayLayer - last->baseArrayLayer <= last->layerCount) {
      last->layerCount = std::max(last->layerCount, range.baseArrayLayer - last->baseArrayLayer + range.layerCount);
    } else {
      result.push_back(range);
    }
  }
  return result;
}

StagingPlan planStaging(const Image& image, const ImageTargets& targets, bool wholeLevels) {
  std::vector<VkImageSubresourceLayers> ranges;
  for (const gpu::ImageTarget& target : targets.distinct) {
    VkImageSubresourceLayers& slabs = ranges.emplace_back(slabsOf(image, target));
    if (!wholeLevels || !image.is3D() || image.info.layoutPerSlice) continue;
    slabs.baseArrayLayer = 0;
    slabs.layerCount = gpu::divideUp(target.depth, slabDepthOf(image, slabs.aspectMask));
  }
  ranges = joined(std::move(ranges));
  StagingPlan plan;
  for (const VkImageSubresourceLayers& slabs : ranges) addArea(plan, image, slabs);
  for (const gpu::ImageTarget& target : targets.distinct) {
    gpu::StagedTarget& staged = plan.targets.emplace_back();
    if (target.slabCount == 0) continue;
    const VkImageSubresourceLayers slabs = slabsOf(image, target);
    const auto range = std::prev(std::ranges::upper_bound(ranges, startOfRange(slabs), {}, startOfRange));
    const gpu::StagedArea& area = plan.areas[range - ranges.begin()];
    staged.rowPitch = area.columns * area.blockSize;
    staged.slabPitch = area.rows * staged.rowPitch;
    staged.offset = area.offset + (slabs.baseArrayLayer - range->baseArrayLayer) * staged.slabPitch;
  }
  return plan;
}

}  // namespace copyguard
