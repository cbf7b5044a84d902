// The destination image of a replay, as like the captured one as the device allows.
#pragma once

#include <set>

#include "cli/replay/replay_device.h"
#include "vulkan/objects/image.h"

namespace copyguard {

class RebuiltImage {
 public:
  // Gives it memory, unless it is to share that of a source.
  RebuiltImage(ReplayDevice& device, const CapturedImage& captured,
               const std::vector<VkImageSubresourceLayers>& written);

  // Of the addresses of a source, as far as the rules care.
  uint64_t addressPeriod() const;
  bool hasFloatDepth() const;
  // Once it has memory: puts it in its layout, with zeros in the mip levels that the call writes.
  void clear();

  const VkImageLayout layout;
  VkImage handle = VK_NULL_HANDLE;
  VkMemoryRequirements needs{};

 private:
  ReplayDevice& device_;
  const Image image_;
  std::set<std::pair<VkImageAspectFlags, uint32_t>> levels_;
};

}  // namespace copyguard
