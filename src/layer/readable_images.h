// To emulate or verify a copy, we read the image. So a possible destination gets VK_IMAGE_USAGE_TRANSFER_SRC_BIT.
#pragma once

#include "chains/chain_copy.h"
#include "layer/context.h"

namespace copyguard {

// Lets the structures in `chain` override the flags and the usage of `info`, and sets its stencil usage.
void readUsage(ImageInfo& info, const void* chain);

class ReadableImageInfo {
 public:
  // Leaves an image as it is if it has to match a twin that we do not see, or if the driver would refuse it.
  ReadableImageInfo(Tracker& tracker, const VkImageCreateInfo& asked) noexcept;

  VkImageCreateInfo info;
  bool changed = false;

 private:
  ChainCopy chain_;
};

struct ViewUsage {
  VkImageViewUsageCreateInfo narrow;
#ifdef VK_KHR_extended_flags
  VkImageViewUsage2CreateInfoKHR wide;
#endif
};

// Views keep the usage that the application asked for, which an imageless framebuffer has to match.
VkImageViewCreateInfo withAskedUsage(VkImageViewCreateInfo info, const Image& image, const DeviceTraits& traits,
                                     ViewUsage& storage);

}  // namespace copyguard
