// Works out once per distinct subresource what the device needs for every record that names it.
#include <vulkan/utility/vk_format_utils.h>

#include <map>
#include <tuple>

#include "copies/checks/host_checks.h"

namespace copyguard {
namespace {

uint32_t alignmentRule(VkFormat format) {
  if (vkuFormatIsDepthOrStencil(format)) return gpu::kNone;
  return vkuFormatIsMultiplane(format) ? gpu::kSourcePlaneAlignment : gpu::kSourceBlockAlignment;
}

bool breaksUnit(uint32_t first, uint32_t count, uint32_t total, uint32_t unit) {
  if (unit == 0) return first != 0 || count != total;
  return first % unit != 0 || (count % unit != 0 && first + count != total);
}

}  // namespace

gpu::ImageTarget targetOf(const VkImageSubresourceLayers& layers, const Image& image, const VkExtent3D& granularity) {
  const VkExtent3D extent = image.extent(layers.aspectMask, layers.mipLevel);
  const TexelBlock block = image.block(layers.aspectMask);
  const uint32_t count = image.layerCount(layers);
  const uint32_t slabDepth = image.is3D() ? block.extent.depth : 1;
  return {.subresource = toGpu(layers),
          .width = extent.width,
          .height = extent.height,
          .depth = extent.depth,
          .blockWidth = block.extent.width,
          .blockHeight = block.extent.height,
          .blockSize = block.size,
          .firstSlab = image.firstSlab(layers.aspectMask, layers.mipLevel) + layers.baseArrayLayer / slabDepth,
          .slabCount = gpu::divideUp(count, slabDepth),
          .unitWidth = granularity.width * block.extent.width,
          .unitHeight = granularity.height * block.extent.height,
          .slicesBreakGranularity =
              image.is3D() && breaksUnit(layers.baseArrayLayer, count, extent.depth, granularity.depth * slabDepth),
          .alignmentRule = alignmentRule(image.info.format)};
}

ImageTargets imageTargets(const CopyCall& call, const Image& image, const VkExtent3D& granularity) {
  ImageTargets targets;
  std::map<std::tuple<uint32_t, uint32_t, uint32_t, uint32_t>, uint32_t> known;
  uint32_t index = 0;
  for (uint32_t record = 0; record < call.count; ++record) {
    const VkImageSubresourceLayers& layers = call.subresources[record];
    if (record == 0 || !sameSubresource(layers, call.subresources[record - 1])) {
      const auto [entry, isNew] = known.try_emplace(
          {layers.aspectMask, layers.mipLevel, layers.baseArrayLayer, layers.layerCount}, known.size());
      if (isNew) targets.distinct.push_back(targetOf(layers, image, granularity));
      index = entry->second;
    }
    if (index == 0) continue;
    targets.indices.resize(call.count);
    targets.indices[record] = index;
  }
  return targets;
}

}  // namespace copyguard
