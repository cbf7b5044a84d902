// Bugs in the upload of one texture.
#include <cstring>
#include <numeric>

#include "bugs.h"

namespace {

constexpr uint32_t kSide = 16;
constexpr uint32_t kTexelSize = 4;
constexpr VkDeviceSize kTextureSize = VkDeviceSize{kSide} * kSide * kTexelSize;
constexpr VkImageSubresourceLayers kLayer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

struct TextureUpload {
  uint32_t rowLength = kSide;
  VkDeviceSize stagingSize = kTextureSize;
  VkImageLayout layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;  // that the image is really in
  VkPipelineStageFlags2 stage = VK_PIPELINE_STAGE_2_COPY_BIT;   // that waits for the transition
};

void transition(VkCommandBuffer commands, VkImageMemoryBarrier2 barrier) {
  barrier.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2;
  barrier.subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
  const VkDependencyInfo info{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .imageMemoryBarrierCount = 1, .pImageMemoryBarriers = &barrier};
  vkCmdPipelineBarrier2(commands, &info);
}

bool uploadTexture(Gpu& gpu, const TextureUpload& upload) {
  const VkImageCreateInfo imageInfo{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                    .imageType = VK_IMAGE_TYPE_2D,
                                    .format = VK_FORMAT_R8G8B8A8_UNORM,
                                    .extent = {kSide, kSide, 1},
                                    .mipLevels = 1,
                                    .arrayLayers = 1,
                                    .samples = VK_SAMPLE_COUNT_1_BIT,
                                    .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
  const VmaAllocationCreateInfo memory{.usage = VMA_MEMORY_USAGE_AUTO};
  VkImage image = VK_NULL_HANDLE;
  VmaAllocation allocation = VK_NULL_HANDLE;
  check(vmaCreateImage(gpu.allocator, &imageInfo, &memory, &image, &allocation, nullptr), "vmaCreateImage");
  const VkCopyMemoryToImageIndirectCommandKHR shape{0, upload.rowLength, 0, kLayer, {}, imageInfo.extent};
  const Buffer records = gpu.createBuffer("records", sizeof(shape), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const Buffer readback = gpu.createBuffer("readback", kTextureSize, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  const Buffer staging = gpu.createBuffer("staging", upload.stagingSize, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const CopyguardDevice guard = guardOf(gpu);
  copyguardDeclarePool(&guard, staging.address, upload.stagingSize);
  copyguardAllocate(&guard, staging.address, kTextureSize, "texture");
  auto* texels = static_cast<uint32_t*>(staging.mapped);
  std::iota(texels, texels + (upload.stagingSize / kTexelSize), 1);
  auto& record = *static_cast<VkCopyMemoryToImageIndirectCommandKHR*>(records.mapped);
  record = shape;
  record.srcAddress = staging.address;

  VkCommandBuffer commands = gpu.beginCommands();
  transition(commands, {.dstStageMask = upload.stage,
                        .dstAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                        .newLayout = upload.layout,
                        .image = image});
  const VkCopyMemoryToImageIndirectInfoKHR copy{.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
                                                .copyCount = 1,
                                                .copyAddressRange = {records.address, sizeof(shape), sizeof(shape)},
                                                .dstImage = image,
                                                .dstImageLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                                .pImageSubresources = &kLayer};
  reinterpret_cast<PFN_vkCmdCopyMemoryToImageIndirectKHR>(
      vkGetDeviceProcAddr(gpu.device, "vkCmdCopyMemoryToImageIndirectKHR"))(commands, &copy);
  transition(commands, {.srcStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                        .srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT,
                        .dstStageMask = VK_PIPELINE_STAGE_2_COPY_BIT,
                        .dstAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT,
                        .oldLayout = upload.layout,
                        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                        .image = image});
  const VkBufferImageCopy whole{.imageSubresource = kLayer, .imageExtent = imageInfo.extent};
  vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, readback.handle, 1, &whole);
  showCopiesToHost(commands);
  gpu.submitAndWait(commands);
  vmaDestroyImage(gpu.allocator, image, allocation);
  return std::memcmp(readback.mapped, staging.mapped, kTextureSize) == 0;
}

Cases::mapped_type planted(const TextureUpload& withBug) {
  return [withBug](Gpu& gpu, bool bug) {
    return uploadTexture(gpu, bug ? withBug : TextureUpload{.stagingSize = withBug.stagingSize});
  };
}

}  // namespace

Cases textureCases() {
  constexpr uint32_t kRowBytes = kSide * kTexelSize;
  return {{"short-row", planted({.rowLength = kSide - 1})},
          {"row-in-bytes-leaves-buffer", planted({.rowLength = kRowBytes})},
          {"row-in-bytes-in-large-buffer", planted({.rowLength = kRowBytes, .stagingSize = 16 * kTextureSize})},
          {"wrong-layout", planted({.layout = VK_IMAGE_LAYOUT_GENERAL})},
          {"transition-to-wrong-stage", planted({.stage = VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT})}};
}
