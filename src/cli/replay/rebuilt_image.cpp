#include "cli/replay/rebuilt_image.h"

#include <fmt/format.h>
#include <vulkan/utility/vk_format_utils.h>
#include <vulkan/vk_enum_string_helper.h>

#include <numeric>

#include "vulkan/objects/gpu_layout.h"

namespace copyguard {
namespace {

constexpr VkImageUsageFlags kTransfers = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;

// With those of its flags and usages that need no feature and no other structure.
VkImageCreateInfo createInfoOf(const CapturedImage& image) {
  const bool isCube = image.dimensions == 2 && image.extent.width == image.extent.height && image.arrayLayers >= 6;
  const uint64_t flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | (isCube ? VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT : 0) |
                         (image.dimensions == 3 ? VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT : 0);
  constexpr uint64_t kUsages = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT |
                               VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT |
                               VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;
  return {.flags = static_cast<VkImageCreateFlags>(image.flags & flags),
          .imageType = static_cast<VkImageType>(image.dimensions - 1),
          .format = static_cast<VkFormat>(image.format),
          .extent = image.extent,
          .mipLevels = image.mipLevels,
          .arrayLayers = image.arrayLayers,
          .samples = VK_SAMPLE_COUNT_1_BIT,
          .tiling = image.isLinear ? VK_IMAGE_TILING_LINEAR : VK_IMAGE_TILING_OPTIMAL,
          .usage = static_cast<VkImageUsageFlags>(image.usage & kUsages) | kTransfers};
}

VkImageCreateInfo supportedInfoOf(const ReplayDevice& device, const CapturedImage& image) {
  VkImageCreateInfo info = createInfoOf(image);
  const auto isSupported = [&] {
    VkImageFormatProperties limits{};
    return device.instanceVk.GetPhysicalDeviceImageFormatProperties(device.physicalDevice, info.format, info.imageType,
                                                                    info.tiling, info.usage, info.flags,
                                                                    &limits) == VK_SUCCESS &&
           allows(limits, info);
  };
  if (isSupported()) return info;
  info.flags = 0;
  info.usage = kTransfers;
  if (!isSupported()) info.tiling = VK_IMAGE_TILING_OPTIMAL;
  if (!isSupported()) {
    throw Failure(fmt::format("the device has no {}D image of {} with {}x{}x{} texels, {} mip levels and {} layers",
                              image.dimensions, string_VkFormat(info.format), info.extent.width, info.extent.height,
                              info.extent.depth, info.mipLevels, info.arrayLayers));
  }
  fmt::print(stderr,
             "copyguard: the device does not allow the image's flags, usage or tiling, so it gets plain ones\n");
  return info;
}

}  // namespace

RebuiltImage::RebuiltImage(ReplayDevice& device, const CapturedImage& captured,
                           const std::vector<VkImageSubresourceLayers>& written)
    : layout(captured.layout == VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL ? VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
                                                                     : VK_IMAGE_LAYOUT_GENERAL),
      device_(device),
      image_(VK_NULL_HANDLE,
             {0, static_cast<VkImageType>(captured.dimensions - 1), static_cast<VkFormat>(captured.format),
              captured.extent, captured.mipLevels, captured.arrayLayers}) {
  const VkuDeviceDispatchTable& vk = device.vk;
  for (const VkImageSubresourceLayers& layers : written) {
    if (layers.layerCount == VK_REMAINING_ARRAY_LAYERS && !device.hasMaintenance5) {
      throw Failure("the call has VK_REMAINING_ARRAY_LAYERS, and the device lacks maintenance5");
    }
    // The layer refuses any other.
    if (std::has_single_bit(layers.aspectMask) && (layers.aspectMask & image_.aspects) &&
        layers.mipLevel < captured.mipLevels) {
      levels_.emplace(layers.aspectMask, layers.mipLevel);
    }
  }
  handle = device.make(vk.CreateImage, vk.DestroyImage, supportedInfoOf(device, captured), "vkCreateImage");
  device.rename(VK_OBJECT_TYPE_IMAGE, handle, captured.name);
  vk.GetImageMemoryRequirements(device.handle, handle, &needs);
  if (captured.memory) return;
  succeed(vk.BindImageMemory(device.handle, handle, device.allocate(needs.size, needs.memoryTypeBits), 0),
          "vkBindImageMemory");
}

uint64_t RebuiltImage::addressPeriod() const {
  uint64_t period = 4;
  for (const auto& [aspect, level] : levels_) period = std::lcm(period, image_.block(aspect).size);
  return period;
}

bool RebuiltImage::hasFloatDepth() const { return vkuFormatDepthSize(image_.info.format) == 32; }

void RebuiltImage::clear() {
  std::vector<VkBufferImageCopy> regions;
  uint64_t bytes = 4;
  for (const auto& [aspect, level] : levels_) {
    const VkExtent3D extent = image_.extent(aspect, level);
    const auto [block, size] = image_.block(aspect);
    bytes = std::max(bytes, uint64_t{gpu::divideUp(extent.width, block.width)} *
                                    gpu::divideUp(extent.height, block.height) *
                                    gpu::divideUp(extent.depth, block.depth) * size +
                                3);
    for (uint32_t layer = 0; layer < image_.info.arrayLayers; ++layer) {
      regions.push_back({0, 0, 0, {aspect, level, layer, 1}, {}, extent});
    }
  }
  VkBuffer zeros =
      device_.boundBuffer(bytes, VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT, false).handle;
  const VkImageAspectFlags aspects =
      vkuFormatIsDepthOrStencil(image_.info.format) ? image_.aspects : VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT};
  const VkImageMemoryBarrier change{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .dstAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .newLayout = layout,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = handle,
      .subresourceRange = {aspects, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS}};
  device_.execute([&](VkCommandBuffer commands) {
    const VkuDeviceDispatchTable& vk = device_.vk;
    vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                          nullptr, 0, nullptr, 1, &change);
    vk.CmdFillBuffer(commands, zeros, 0, VK_WHOLE_SIZE, 0);
    for (const VkBufferImageCopy& region : regions) {
      // Aspects may share a word.
      if (region.imageSubresource.baseArrayLayer == 0) device_.barrier(commands);
      vk.CmdCopyBufferToImage(commands, zeros, handle, layout, 1, &region);
    }
  });
}

}  // namespace copyguard
