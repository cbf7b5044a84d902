// Where the subresources of an image call lie once they have been copied to a buffer. Pure.
#pragma once

#include "copies/checks/host_checks.h"
#include "copies/reference/shader_layout.h"

namespace copyguard {

// A multiple of every block size, and of 4.
inline constexpr uint64_t kStagingAlignment = 96;

struct StagingPlan {
  uint64_t blocksIn(size_t area) const { return uint64_t{areas[area].columns} * areas[area].rows * areas[area].slabs; }

  std::vector<VkBufferImageCopy> regions;  // no two share a texel
  std::vector<gpu::StagedArea> areas;      // one for each region
  std::vector<gpu::StagedTarget> targets;  // one for each distinct target
  uint64_t bytes = 0;
};

// `wholeLevels` takes in the other slices of a 3D image, if they must have the same layout. Throws Unavailable.
StagingPlan planStaging(const Image& image, const ImageTargets& targets, bool wholeLevels);

// Sorts the ranges, and joins those of one aspect and mip level that overlap or touch.
std::vector<VkImageSubresourceLayers> joined(std::vector<VkImageSubresourceLayers> ranges);

}  // namespace copyguard
