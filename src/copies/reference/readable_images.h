// To emulate or verify a copy, we read the image. So a possible destination gets VK_IMAGE_USAGE_TRANSFER_SRC_BIT.
// One with storage usage also gets VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT, so that emulation can write it as integers.
#pragma once

#include "base/chains/chain_copy.h"
#include "vulkan/driver/driver.h"
#include "vulkan/objects/image.h"

namespace copyguard {

class ReadableImageInfo {
 public:
  explicit ReadableImageInfo(const VkImageCreateInfo& asked) : info(asked) {}

  // Changes nothing if the image has to match one in another process or replay, or if the driver would refuse it.
  void adapt(const Driver& driver) {
    addTransferSource(driver);
    addMutableFormat(driver);
  }
  bool takesAnyView() const;

  VkImageCreateInfo info;
  bool gotTransferSource = false;

 private:
  void addTransferSource(const Driver& driver);
  void addMutableFormat(const Driver& driver);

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
