#include "features/races/image_places.h"

#include "copies/checks/host_checks.h"

namespace copyguard {

// A copy between formats of different block sizes may name whole blocks past the edge.
std::optional<Region> regionIn(const Image& image, Texels texels) {
  auto& [layers, offset, extent] = texels;
  if (!(layers.aspectMask & image.aspects) || layers.mipLevel >= image.info.mipLevels) return std::nullopt;
  const VkExtent3D size = image.extent(layers.aspectMask, layers.mipLevel);
  if (image.is3D()) std::tie(layers.baseArrayLayer, layers.layerCount) = std::pair(offset.z, extent.depth);
  const uint32_t slabs = image.is3D() ? size.depth : image.info.arrayLayers;
  const auto [x, y] = std::pair(static_cast<uint32_t>(offset.x), static_cast<uint32_t>(offset.y));
  if (x >= size.width || y >= size.height || layers.baseArrayLayer >= slabs) return std::nullopt;
  layers.layerCount = std::min(layers.layerCount, slabs - layers.baseArrayLayer);
  return Region{{.subresource = toGpu(layers),
                 .x = offset.x,
                 .y = offset.y,
                 .width = std::min(extent.width, size.width - x),
                 .height = std::min(extent.height, size.height - y),
                 .depth = 1},
                targetOf(layers, image, {1, 1, 1})};
}

std::vector<Place> placesOf(const Image& image, const VkImageSubresourceRange& range) {
  const uint32_t slabs = image.slabsPerLevel();
  const bool wholeLevel = image.is3D() && !image.info.layoutPerSlice;
  const uint32_t firstLayer = wholeLevel ? 0 : std::min(range.baseArrayLayer, slabs);
  const uint32_t layers = wholeLevel ? slabs : std::min(range.layerCount, slabs - firstLayer);
  std::vector<Place> places;
  for (VkImageAspectFlags left = image.aspectsIn(range.aspectMask); left != 0 && layers != 0; left &= left - 1) {
    for (uint32_t level = range.baseMipLevel; level < image.endLevel(range); ++level) {
      const uint64_t firstSlab = image.firstSlab(lowestOf(left), level) + firstLayer;
      const uint64_t start = image.locationOf(firstSlab);
      if (places.empty() || places.back().start + places.back().size != start) {
        places.push_back({.start = start, .kind = Place::Kind::Texels});
      }
      places.back().size += image.locationOf(firstSlab + layers) - start;
    }
  }
  return places;
}

}  // namespace copyguard
