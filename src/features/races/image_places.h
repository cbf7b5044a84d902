// Turns the subresources and texels that commands name into what a log holds. What lies outside its image is invalid,
// and left out.
#pragma once

#include "features/races/command_log.h"

namespace copyguard {

// A box of texels in the terms of the direct commands, where a 3D image's slices are in the offset and the extent.
struct Texels {
  VkImageSubresourceLayers layers;
  VkOffset3D offset;
  VkExtent3D extent;
};

// For one aspect.
std::optional<Region> regionIn(const Image& image, Texels texels);

// The subresources that a barrier or a layout transition reaches, in as few places as can be.
std::vector<Place> placesOf(const Image& image, const VkImageSubresourceRange& range);

}  // namespace copyguard
