// The rows of texel blocks, and of bytes, that a copy between memory and an image touches.
#pragma once

#include "races/past.h"

namespace copyguard {

// The region lies within its subresource.
void forEachSlab(const Image& image, const Region& region, auto visit) {
  const auto& [record, target] = region;
  const auto x = static_cast<uint32_t>(record.x);
  const auto y = static_cast<uint32_t>(record.y);
  if (record.width == 0 || record.height == 0) return;
  for (uint64_t slab = target.firstSlab; slab < uint64_t{target.firstSlab} + target.slabCount; ++slab) {
    visit(Extent{image.rowAt(slab, y / target.blockHeight),
                 image.rowAt(slab, gpu::divideUp(y + record.height, target.blockHeight)), x / target.blockWidth,
                 gpu::divideUp(x + record.width, target.blockWidth)});
  }
}

// Calls `visit` with the start and size of each part of the memory side, leaving out its padding.
void forEachStretch(const Region& region, auto visit) {
  const gpu::SourceShape shape = gpu::sourceShape(region.record, region.target);
  if (shape.size == 0) return;
  if (shape.size == shape.rowBytes * shape.rows * shape.slabs) return visit(region.record.source, shape.size);
  for (uint64_t slab = 0; slab < shape.slabs; ++slab) {
    for (uint64_t row = 0; row < shape.rows; ++row) {
      visit(region.record.source + slab * shape.slabPitch + row * shape.rowPitch, shape.rowBytes);
    }
  }
}

}  // namespace copyguard
