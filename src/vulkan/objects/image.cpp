#include "vulkan/objects/image.h"

#include <vulkan/utility/vk_format_utils.h>

#include <algorithm>
#include <vulkan/utility/vk_struct_helper.hpp>

#include "vulkan/objects/gpu_layout.h"

namespace copyguard {
namespace {

VkImageAspectFlags aspectsOf(VkFormat format) {
  const uint32_t planes = vkuFormatPlaneCount(format);
  if (planes > 1) return ((1U << planes) - 1) * VK_IMAGE_ASPECT_PLANE_0_BIT;
  VkImageAspectFlags aspects = 0;
  if (vkuFormatHasDepth(format)) aspects |= VK_IMAGE_ASPECT_DEPTH_BIT;
  if (vkuFormatHasStencil(format)) aspects |= VK_IMAGE_ASPECT_STENCIL_BIT;
  return aspects != 0 ? aspects : VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT};
}

// The end of [first, first + count) within `total`; the REMAINING values need no special case.
uint32_t clampedEnd(uint32_t first, uint32_t count, uint32_t total) {
  return static_cast<uint32_t>(std::min<uint64_t>(uint64_t{first} + count, total));
}

}  // namespace

Image::Image(VkImage image, const ImageInfo& created)
    : Object(VK_OBJECT_TYPE_IMAGE, handleValue(image)),
      info(created),
      aspects(aspectsOf(created.format)),
      commonLayout_(created.initialLayout) {
  static std::atomic<uint64_t> nextLocation = kFirstLocationOfAll;
  const uint64_t slabs = uint64_t{gpu::kMaxPlanes} * info.mipLevels * slabsPerLevel();
  firstLocation_ = nextLocation.fetch_add(slabs * info.extent.height * info.extent.width);
}

uint32_t Image::aspectIndex(VkImageAspectFlags aspect) {
  if (aspect == VK_IMAGE_ASPECT_PLANE_2_BIT) return 2;
  return aspect == VK_IMAGE_ASPECT_PLANE_1_BIT || aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 1 : 0;
}

TexelBlock Image::block(VkImageAspectFlags aspect) const {
  if (aspect == VK_IMAGE_ASPECT_STENCIL_BIT) return {{1, 1, 1}, 1};
  if (aspect == VK_IMAGE_ASPECT_DEPTH_BIT) return {{1, 1, 1}, vkuFormatDepthSize(info.format) == 16 ? 2U : 4U};
  const VkFormat format = vkuFormatIsMultiplane(info.format)
                              ? vkuFindMultiplaneCompatibleFormat(info.format, VkImageAspectFlagBits(aspect))
                              : info.format;
  return {vkuFormatTexelBlockExtent(format), vkuFormatTexelBlockSize(format)};
}

VkExtent3D Image::extent(VkImageAspectFlags aspect, uint32_t mipLevel) const {
  const VkExtent2D divisors = vkuFindMultiplaneExtentDivisors(info.format, VkImageAspectFlagBits(aspect));
  const bool roundsUp = (info.flags & VK_IMAGE_CREATE_CORNER_SAMPLED_BIT_NV) != 0;
  const auto shrink = [&](uint32_t size) {
    if (roundsUp) return std::max(((size - 1) >> mipLevel) + 1, std::min(size, 2U));
    return std::max(size >> mipLevel, 1U);
  };
  return {shrink(info.extent.width / divisors.width), shrink(info.extent.height / divisors.height),
          shrink(info.extent.depth)};
}

const ImageBinding& Image::binding(VkImageAspectFlags aspect) const {
  return bindings[isDisjoint() ? aspectIndex(aspect) : 0];
}

bool Image::isBound(VkImageAspectFlags aspect) const {
  if (backedBySwapchain || (info.flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT)) return true;
  return binding(aspect).memory && !binding(aspect).memory->freed;
}

uint32_t Image::layerCount(const VkImageSubresourceLayers& subresource) const {
  if (subresource.layerCount != VK_REMAINING_ARRAY_LAYERS) return subresource.layerCount;
  const uint32_t total = is3D() ? extent(subresource.aspectMask, subresource.mipLevel).depth : info.arrayLayers;
  return total - std::min(total, subresource.baseArrayLayer);
}

uint32_t Image::trackedLayers() const { return info.layoutPerSlice ? info.extent.depth : info.arrayLayers; }

size_t Image::firstLayoutOf(VkImageAspectFlags aspect, uint32_t mipLevel) const {
  return (size_t{aspectIndex(aspect)} * info.mipLevels + mipLevel) * trackedLayers();
}

uint32_t Image::endLevel(const VkImageSubresourceRange& range) const {
  return clampedEnd(range.baseMipLevel, range.levelCount, info.mipLevels);
}

uint32_t Image::indexOf(CurrentLayout layout) {
  // Most images go round a few barriers, whose stacks are then the same objects each time.
  constexpr size_t kSearched = 8;
  for (size_t back = 1; back <= std::min(kSearched, distinctLayouts_.size()); ++back) {
    if (distinctLayouts_[distinctLayouts_.size() - back] == layout) {
      return static_cast<uint32_t>(distinctLayouts_.size() - back);
    }
  }
  if (distinctLayouts_.size() > kSearched + 2 * layouts_.size()) {
    std::vector<CurrentLayout> used;
    std::vector<uint32_t> newIndices(distinctLayouts_.size(), gpu::kNone);
    for (uint32_t& index : layouts_) {
      if (newIndices[index] == gpu::kNone) {
        newIndices[index] = static_cast<uint32_t>(used.size());
        used.push_back(distinctLayouts_[index]);
      }
      index = newIndices[index];
    }
    distinctLayouts_ = std::move(used);
  }
  distinctLayouts_.push_back(std::move(layout));
  return static_cast<uint32_t>(distinctLayouts_.size() - 1);
}

void Image::setLayout(const VkImageSubresourceRange& range, VkImageLayout layout, const LayoutSource& source) {
  if (layouts_.empty()) {
    distinctLayouts_ = {{commonLayout_}};
    layouts_.assign(bindings.size() * info.mipLevels * trackedLayers(), 0);
  }
  const uint32_t index = indexOf({layout, source});
  std::erase_if(aliases_, [](const std::weak_ptr<Image>& each) {
    const std::shared_ptr<Image> alias = each.lock();
    if (!alias) return true;
    alias->commonLayout_ = unknownLayout(LayoutDoubt::Aliased);
    alias->layouts_.clear();
    return false;
  });
  const bool wholeLevel = is3D() && !info.layoutPerSlice;
  const uint32_t firstLayer = wholeLevel ? 0 : range.baseArrayLayer;
  const uint32_t endLayer = clampedEnd(firstLayer, range.layerCount, trackedLayers());
  for (VkImageAspectFlags left = aspectsIn(range.aspectMask); left != 0; left &= left - 1) {
    for (uint32_t level = range.baseMipLevel; level < endLevel(range); ++level) {
      const size_t first = firstLayoutOf(lowestOf(left), level);
      for (uint32_t layer = firstLayer; layer < endLayer; ++layer) layouts_[first + layer] = index;
    }
  }
}

void Image::aliasWith(const std::weak_ptr<Image>& earlier) {
  commonLayout_ = unknownLayout(LayoutDoubt::Aliased);
  const std::shared_ptr<Image> alias = earlier.lock();
  if (!alias || alias.get() == this) return;
  aliases_.push_back(alias);
  alias->aliases_.push_back(weak_from_this());
}

std::optional<LayoutDoubt> Image::lastingDoubt() const {
  if (aliasesSwapchain) return LayoutDoubt::SwapchainAlias;
  if (mayBeShared() && (info.flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT)) return LayoutDoubt::SparseShared;
  if (!isExternal) return std::nullopt;
  for (const ImageBinding& binding : bindings) {
    if (binding.memory && binding.memory->imported) return LayoutDoubt::Imported;
    if (binding.memory && binding.memory->exported) return LayoutDoubt::Exported;
  }
  return std::nullopt;
}

std::optional<CurrentLayout> Image::layoutOtherThan(VkImageLayout expected,
                                                    const VkImageSubresourceLayers& subresource) const {
  if (const auto doubt = lastingDoubt()) return CurrentLayout{unknownLayout(*doubt)};
  const bool wholeLevel = is3D() && !info.layoutPerSlice;
  const size_t first =
      firstLayoutOf(subresource.aspectMask, subresource.mipLevel) + (wholeLevel ? 0 : subresource.baseArrayLayer);
  const size_t end = first + (wholeLevel ? 1 : layerCount(subresource));
  const CurrentLayout common{commonLayout_};
  std::optional<CurrentLayout> other;
  for (size_t i = first; i < end; ++i) {
    const CurrentLayout& set = layouts_.empty() ? common : distinctLayouts_[layouts_[i]];
    if (set.layout == expected) continue;
    if (!doubtOf(set.layout)) return set;
    other = set;
  }
  return other;
}

ImageView viewOf(std::shared_ptr<Image> image, const VkImageViewCreateInfo& info) {
  const bool hasBlocksAsTexels = vkuFormatIsCompressed(image->info.format) && !vkuFormatIsCompressed(info.format);
  return {std::move(image), info.subresourceRange, hasBlocksAsTexels,
          vku::FindStructInPNextChain<VkImageViewSlicedCreateInfoEXT>(info.pNext) != nullptr};
}

void readUsage(ImageInfo& info, const void* chain) {
#ifdef VK_KHR_extended_flags
  if (const auto* wide = vku::FindStructInPNextChain<VkImageCreateFlags2CreateInfoKHR>(chain)) info.flags = wide->flags;
  if (const auto* wide = vku::FindStructInPNextChain<VkImageUsageFlags2CreateInfoKHR>(chain)) info.usage = wide->usage;
#endif
  const auto* stencil = vku::FindStructInPNextChain<VkImageStencilUsageCreateInfo>(chain);
  info.stencilUsage = stencil ? stencil->stencilUsage : info.usage;
#ifdef VK_KHR_extended_flags
  if (const auto* wide = vku::FindStructInPNextChain<VkImageStencilUsage2CreateInfoKHR>(chain)) {
    info.stencilUsage = wide->stencilUsage;
  }
#endif
}

}  // namespace copyguard
