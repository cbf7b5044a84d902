// Images with texels of 3, 6 and 24 bytes, which lavapipe lacks. It gets one of their components, at thrice the width.
#include "sim/sim.h"

namespace sim {
namespace {

std::vector<VkBufferImageCopy> widened(VkCommandBuffer commands, VkImage image,
                                       std::span<const VkBufferImageCopy> given) {
  std::vector regions(given.begin(), given.end());
  if (!isWidened(commands, image)) return regions;
  for (VkBufferImageCopy& region : regions) {
    region.bufferRowLength *= 3;
    region.imageOffset.x *= 3;
    region.imageExtent.width *= 3;
  }
  return regions;
}

VKAPI_ATTR void VKAPI_CALL upload(VkCommandBuffer commands, VkBuffer from, VkImage to, VkImageLayout layout,
                                  uint32_t count, const VkBufferImageCopy* regions) {
  deviceOf(commands).vk.CmdCopyBufferToImage(commands, from, to, layout, count,
                                             widened(commands, to, {regions, count}).data());
}

VKAPI_ATTR void VKAPI_CALL download(VkCommandBuffer commands, VkImage from, VkImageLayout layout, VkBuffer to,
                                    uint32_t count, const VkBufferImageCopy* regions) {
  deviceOf(commands).vk.CmdCopyImageToBuffer(commands, from, layout, to, count,
                                             widened(commands, from, {regions, count}).data());
}

}  // namespace

VkFormat componentOf(VkFormat format) {
  if (!control().knobs.hasOddTexels) return VK_FORMAT_UNDEFINED;
  if (format == VK_FORMAT_R8G8B8_UINT) return VK_FORMAT_R8_UINT;
  if (format == VK_FORMAT_R16G16B16_UINT) return VK_FORMAT_R16_UINT;
  return format == VK_FORMAT_R64G64B64_UINT ? VK_FORMAT_R32G32_UINT : VK_FORMAT_UNDEFINED;
}

bool isWidened(VkCommandBuffer commands, VkImage image) {
  Device& device = deviceOf(commands);
  const std::scoped_lock lock(device.mutex);
  return device.widened[image];
}

std::span<const Hook> oddTexelHooks() {
  static const std::array hooks{Hook("vkCmdCopyBufferToImage", upload), Hook("vkCmdCopyImageToBuffer", download)};
  return hooks;
}

}  // namespace sim
