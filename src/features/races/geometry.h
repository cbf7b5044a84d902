// The locations of the texel blocks, and the bytes, that a command touches.
#pragma once

#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/image.h"

namespace copyguard {

// The region lies within its subresource. One that reaches an edge takes in the unused locations beyond it, so that
// whole rows and whole slabs make one extent.
void forEachExtent(const Image& image, const Region& region, auto visit) {
  const auto& [record, target] = region;
  if (record.width == 0 || record.height == 0) return;
  const auto x = static_cast<uint32_t>(record.x);
  const auto y = static_cast<uint32_t>(record.y);
  const uint64_t endSlab = uint64_t{target.firstSlab} + target.slabCount;
  const bool wholeRows = x == 0 && record.width >= target.width;
  if (wholeRows && y == 0 && record.height >= target.height) {
    return visit(Extent{image.locationOf(target.firstSlab), image.locationOf(endSlab)});
  }
  const auto [left, right] = std::pair(x / target.blockWidth, gpu::divideUp(x + record.width, target.blockWidth));
  const auto [top, bottom] = std::pair(y / target.blockHeight, gpu::divideUp(y + record.height, target.blockHeight));
  for (uint64_t slab = target.firstSlab; slab < endSlab; ++slab) {
    if (wholeRows) visit(Extent{image.locationOf(slab, top), image.locationOf(slab, bottom)});
    for (uint32_t row = top; !wholeRows && row < bottom; ++row) {
      visit(Extent{image.locationOf(slab, row) + left, image.locationOf(slab, row) + right});
    }
  }
}

inline Extent slabsOf(const Image& image, const gpu::ImageTarget& target) {
  return {image.locationOf(target.firstSlab), image.locationOf(uint64_t{target.firstSlab} + target.slabCount)};
}

// Calls `visit` with the start and size of each part of the memory side, leaving out its padding.
void forEachStretch(const Region& region, auto visit) {
  const gpu::SourceLayout inMemory = gpu::sourceLayout(region.record, region.target);
  if (inMemory.size == 0) return;
  if (inMemory.size == inMemory.rowBytes * inMemory.rows * inMemory.slabs) {
    return visit(region.record.source, inMemory.size);
  }
  for (uint64_t slab = 0; slab < inMemory.slabs; ++slab) {
    for (uint64_t row = 0; row < inMemory.rows; ++row) {
      visit(region.record.source + slab * inMemory.slabPitch + row * inMemory.rowPitch, inMemory.rowBytes);
    }
  }
}

}  // namespace copyguard
