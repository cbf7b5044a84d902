// Takes some subresources of an image to another layout for the reference copy, and back.
#pragma once

#include <span>

#include "vulkan/driver/driver.h"

namespace copyguard {

class LayoutBarriers {
 public:
  LayoutBarriers() = default;
  LayoutBarriers(VkImage image, std::span<const VkImageSubresourceLayers> ranges) {
    for (const VkImageSubresourceLayers& range : ranges) {
      barriers_.push_back(
          {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
           .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
           .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
           .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
           .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
           .image = image,
           .subresourceRange = {range.aspectMask, range.mipLevel, 1, range.baseArrayLayer, range.layerCount}});
    }
  }

  bool isEmpty() const { return barriers_.empty(); }

  void record(const Driver& driver, VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) noexcept {
    if (barriers_.empty()) return;
    for (VkImageMemoryBarrier& barrier : barriers_) {
      barrier.oldLayout = from;
      barrier.newLayout = to;
    }
    driver.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                                 nullptr, 0, nullptr, static_cast<uint32_t>(barriers_.size()), barriers_.data());
  }

 private:
  std::vector<VkImageMemoryBarrier> barriers_;
};

}  // namespace copyguard
