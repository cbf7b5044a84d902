#include "features/races/touched_texels.h"

#include <bit>

#include "features/races/image_places.h"

namespace copyguard {
namespace {

// The texels of one axis that a sampler may take for a coordinate.
struct Candidates {
  // `wrapped` are those that it takes if it repeats.
  Candidates(uint32_t side, uint8_t modes, const Extent& wrapped, uint64_t size) {
    const auto has = [&](VkSamplerAddressMode mode) { return side != gpu::kWithin && (modes >> mode & 1); };
    const bool mirrors = has(VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT);
    const bool mirrorsOnce = has(VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE);
    const bool clamps = has(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
    if (side == gpu::kWithin || has(VK_SAMPLER_ADDRESS_MODE_REPEAT) || mirrors) all[count++] = wrapped;
    if (mirrors || (mirrorsOnce && side == gpu::kBefore)) all[count++] = {size - wrapped.high, size - wrapped.low};
    if (clamps && side == gpu::kBefore) all[count++] = {0, 1};
    if ((clamps && side == gpu::kBeyond) || mirrorsOnce) all[count++] = {size - 1, size};
    isCertain = count == 1 && !has(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER);
  }

  std::span<const Extent> list() const { return std::span(all).first(count); }

  std::array<Extent, 4> all;
  size_t count = 0;
  bool isCertain;
};

}  // namespace

TouchedView::TouchedView(const Descriptor& descriptor, const Addressing& anySampler)
    : view_(descriptor.view), sampler_(descriptor.sampler.value_or(anySampler)) {
  if (!view_) return;
  const Image& image = *view_->image;
  VkImageSubresourceRange range = view_->range;
  aspect_ = image.aspectsIn(range.aspectMask);
  // The view of a 3D image has one layer, and all its slices.
  if (image.is3D() && range.baseArrayLayer == 0) range.layerCount = VK_REMAINING_ARRAY_LAYERS;
  for (const Place& place : placesOf(image, range)) all_.push_back({place.start, place.start + place.size});
}

void TouchedView::forEachOfAll(const Visit& visit) const { std::ranges::for_each(all_, visit); }

void TouchedView::forEachExtent(spirv::Target target, Extent numbers, Certainty certainty, bool roughly,
                                const Visit& visit) const {
  if (!view_ || numbers.low == gpu::kNoTexel) return;
  const bool isSample = target != spirv::Target::ImageTexel;
  const bool isAnywhere = numbers.low == gpu::kSomeTexel || !std::has_single_bit(aspect_) || view_->isSliced ||
                          (target == spirv::Target::AnySample && sampler_.isUnnormalized);
  if (isAnywhere || roughly) {
    const bool mayBeInDoubt = isAnywhere || (isSample && numbers.high > gpu::kOutside);
    if (certainty == Certainty::Certain ? !isAnywhere : mayBeInDoubt) forEachOfAll(visit);
    return;
  }
  while (!numbers.isEmpty()) numbers.low += visitRow(isSample, numbers, certainty, visit);
}

uint64_t TouchedView::visitRow(bool isSample, const Extent& numbers, Certainty certainty, const Visit& visit) const {
  const Image& image = *view_->image;
  const auto first = static_cast<uint32_t>(numbers.low);
  const bool isOutside = isSample && first >= gpu::kOutside;
  const uint32_t ownLevel = isSample ? 0 : std::min(std::countl_one(first), 16);
  const uint32_t level = view_->range.baseMipLevel + ownLevel;
  if (level >= image.endLevel(view_->range)) return numbers.high - numbers.low;
  const uint32_t sides = isOutside ? ((first - gpu::kOutside) >> gpu::kSideShift) + 1 : 0;
  const uint32_t number = isOutside ? first % (1U << gpu::kSideShift) : first & (UINT32_MAX >> ownLevel);

  VkExtent3D size = image.extent(aspect_, level);
  VkExtent3D block = image.block(aspect_).extent;
  if (view_->hasBlocksAsTexels) {
    size = {gpu::divideUp(size.width, block.width), gpu::divideUp(size.height, block.height)};
    block = {1, 1};
  }
  const uint64_t x = number % size.width;
  const uint64_t y = number / size.width % size.height;
  const uint64_t layer = uint64_t{view_->range.baseArrayLayer} + number / size.width / size.height;
  const uint64_t count = std::min(numbers.high - numbers.low, size.width - x);
  const Candidates columns(sides % 3, sampler_.modesOfU, {x, x + count}, size.width);
  const Candidates rows(sides / 3, sampler_.modesOfV, {y, y + 1}, size.height);
  if (layer >= image.slabsPerLevel() || (columns.isCertain && rows.isCertain) != (certainty == Certainty::Certain)) {
    return count;
  }
  for (const Extent& row : rows.list()) {
    const uint64_t start =
        image.locationOf(image.firstSlab(aspect_, level) + layer, static_cast<uint32_t>(row.low / block.height));
    for (const Extent& column : columns.list()) {
      visit({start + column.low / block.width, start + (column.high - 1) / block.width + 1});
    }
  }
  return count;
}

std::optional<Region> TouchedView::blockAt(uint64_t location) const {
  if (!view_) return std::nullopt;
  const Image& image = *view_->image;
  const uint64_t width = image.info.extent.width;
  const uint64_t index = location - image.locationOf(0);
  const auto slab = static_cast<uint32_t>(index / width / image.info.extent.height);
  const uint32_t layer = slab % image.slabsPerLevel();
  const VkExtent3D block = image.block(aspect_).extent;
  return regionIn(image, {{aspect_, slab / image.slabsPerLevel() % image.info.mipLevels, layer, 1},
                          {static_cast<int32_t>(index % width * block.width),
                           static_cast<int32_t>(index / width % image.info.extent.height * block.height),
                           static_cast<int32_t>(layer)},
                          {block.width, block.height, 1}});
}

}  // namespace copyguard
