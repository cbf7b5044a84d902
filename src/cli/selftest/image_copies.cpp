#include "cli/selftest/image_copies.h"

#include <fmt/format.h>
#include <vulkan/utility/vk_format_utils.h>

#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

constexpr uint64_t kMultipleOfEveryTexel = 96;

VkExtent2D blocksOf(const TestDevice& device, const ImageKind& kind) {
  const VkExtent3D& unit = device.familyProperties.minImageTransferGranularity;
  return {kind.tiles.width * std::max(unit.width, 1u),
          kind.type == VK_IMAGE_TYPE_1D ? 1 : kind.tiles.height * std::max(unit.height, 1u)};
}

}  // namespace

std::optional<ImageKind> ifSupported(const TestDevice& device, Command command, ImageKind kind) {
  const VkuInstanceDispatchTable& vk = device.instanceVk;
  VkImageFormatProperties limits{};
  if (vk.GetPhysicalDeviceImageFormatProperties(device.physicalDevice, kind.format, kind.type, kind.tiling, kind.usage,
                                                0, &limits) != VK_SUCCESS) {
    return std::nullopt;
  }
  const VkExtent2D blocks = blocksOf(device, kind);
  const VkExtent3D block = vkuFormatTexelBlockExtent(kind.format);
  if (kind.level >= limits.maxMipLevels || (blocks.width * block.width << kind.level) > limits.maxExtent.width ||
      (blocks.height * block.height << kind.level) > limits.maxExtent.height) {
    return std::nullopt;
  }
  // Only the KHR command has a format feature, and its extension brings the structure to ask for that. What an emulated
  // KHR command takes says nothing of the driver's NV command.
  const bool hasKhr = command == Command::ImageKhr || device.family.driverHas(Command::ImageKhr);
  VkFormatProperties3 wide = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(hasKhr ? &wide : nullptr);
  vk.GetPhysicalDeviceFormatProperties2(device.physicalDevice, kind.format, &properties);
  const VkFormatProperties& narrow = properties.formatProperties;
  const VkFormatFeatureFlags2 features = kind.tiling == VK_IMAGE_TILING_OPTIMAL
                                             ? wide.optimalTilingFeatures | narrow.optimalTilingFeatures
                                             : wide.linearTilingFeatures | narrow.linearTilingFeatures;
  const VkFormatFeatureFlags2 needed = VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT |
                                       (hasKhr ? VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR : 0);
  if ((features & needed) != needed) return std::nullopt;
  if (kind.type != VK_IMAGE_TYPE_3D) kind.slabs = std::min(kind.slabs, limits.maxArrayLayers);
  return kind;
}

VkImage makeImage(TestDevice& device, const ImageKind& kind, VkExtent3D extent, uint32_t layers) {
  const VkuDeviceDispatchTable& vk = device.vk;
  VkImage image = device.make(vk.CreateImage, vk.DestroyImage,
                              {.imageType = kind.type,
                               .format = kind.format,
                               .extent = extent,
                               .mipLevels = kind.level + 1,
                               .arrayLayers = layers,
                               .samples = VK_SAMPLE_COUNT_1_BIT,
                               .tiling = kind.tiling,
                               .usage = kind.usage},
                              "vkCreateImage");
  VkMemoryRequirements needs;
  vk.GetImageMemoryRequirements(device.handle, image, &needs);
  succeed(vk.BindImageMemory(device.handle, image, device.allocate(needs.size, needs.memoryTypeBits), 0),
          "vkBindImageMemory");
  return image;
}

ImageCopies::ImageCopies(TestDevice& device, const ImageKind& kind)
    : device_(device),
      kind_(kind),
      texelSize_(vkuFormatTexelBlockSize(kind.format)),
      block_(vkuFormatTexelBlockExtent(kind.format)),
      unit_(device.familyProperties.minImageTransferGranularity),
      size_(blocksOf(device, kind)),
      source_(device.guardedBuffer(
          "source", std::max(kind.slabs, 4u) * texelSize_ * size_.width * size_.height + 8 * kMultipleOfEveryTexel,
          kBothTransfers, kind.buffers)),
      content_(device.guardedBuffer("image's", bytesOfAllLevels())),
      before_(content_.content()),
      expected_(before_),
      isCovered_(bytesOf(kind.level) / texelSize_) {
  const VkBufferImageCopy largest = allLevels().back();
  image_ = makeImage(device, kind, largest.imageExtent, largest.imageSubresource.layerCount);
}

// In a compressed image, the last block of each row is a partial one.
VkExtent2D ImageCopies::extentOf(uint32_t level) const {
  const uint32_t shift = kind_.level - level;
  return {(size_.width * block_.width - (block_.width > 1 ? 1 : 0)) << shift, size_.height * block_.height << shift};
}

uint64_t ImageCopies::bytesOf(uint32_t level) const {
  const VkExtent2D extent = extentOf(level);
  const uint64_t columns = gpu::divideUp(extent.width, block_.width);
  return columns * (extent.height / block_.height) * kind_.slabs * texelSize_;
}

uint64_t ImageCopies::bytesOfAllLevels() const { return allLevels().back().bufferOffset + bytesOf(0); }

std::vector<VkBufferImageCopy> ImageCopies::allLevels() const {
  const bool hasSlices = kind_.type == VK_IMAGE_TYPE_3D;
  std::vector<VkBufferImageCopy> levels;
  uint64_t offset = 0;
  for (uint32_t level = kind_.level + 1; level-- > 0; offset += bytesOf(level)) {
    const VkExtent2D extent = extentOf(level);
    levels.push_back({.bufferOffset = offset,
                      .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, hasSlices ? 1 : kind_.slabs},
                      .imageExtent = {extent.width, extent.height, hasSlices ? kind_.slabs : 1}});
  }
  return levels;
}

gpu::ImageRecord ImageCopies::expect(Tile tile) {
  const uint32_t slab = std::min(tile.slab, kind_.slabs - 1);
  VkRect2D area{{static_cast<int>(tile.x * unit_.width), static_cast<int>(tile.y * unit_.height)},
                {tile.width * unit_.width, tile.height * unit_.height}};
  if (unit_.width == 0) area.extent = size_;
  if (kind_.type == VK_IMAGE_TYPE_1D) area = {{area.offset.x, 0}, {area.extent.width, 1}};
  const uint32_t rowLength = area.extent.width + tile.rowPadding;
  const uint64_t address =
      (source_.address + sourceUsed_) / kMultipleOfEveryTexel * kMultipleOfEveryTexel + kMultipleOfEveryTexel;
  const uint64_t start = address - source_.address;
  const uint64_t rows = uint64_t{area.extent.height} * tile.slices;
  sourceUsed_ = start + texelSize_ * rowLength * rows;
  for (uint64_t row = 0; row < rows; ++row) {
    const uint64_t y = (slab + row / area.extent.height) * size_.height + area.offset.y + row % area.extent.height;
    const uint64_t texel = y * size_.width + area.offset.x;
    std::ranges::copy(source_.bytes.subspan(start + row * rowLength * texelSize_, area.extent.width * texelSize_),
                      expected_.data() + texel * texelSize_);
    std::fill_n(isCovered_.begin() + static_cast<ptrdiff_t>(texel), area.extent.width, true);
  }
  const uint32_t x = area.offset.x * block_.width;
  // The slices of a 3D image are named as layers too.
  return {address,
          tile.rowPadding == 0 ? 0 : rowLength * block_.width,
          0,
          {VK_IMAGE_ASPECT_COLOR_BIT, kind_.level, slab, tile.slices},
          static_cast<int>(x),
          static_cast<int>(area.offset.y * block_.height),
          tile.hasOffsetZ ? static_cast<int>(slab) : 0,
          std::min(area.extent.width * block_.width, extentOf(kind_.level).width - x),
          area.extent.height * block_.height,
          tile.slices};
}

gpu::ImageRecord ImageCopies::emptyRecord() const {
  return gpu::emptyImageRecord(source_.address, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, kind_.type + 1);
}

void ImageCopies::transition(VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) const {
  const VkImageMemoryBarrier barrier{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .oldLayout = from,
      .newLayout = to,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = image_,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS}};
  device_.barrier(commands);
  device_.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                                nullptr, 0, nullptr, 1, &barrier);
  device_.barrier(commands);
}

std::vector<Message> ImageCopies::run(Command command, const std::vector<gpu::ImageRecord>& records) {
  const GuardedBuffer stored = device_.holding("records", records, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, kind_.buffers);
  std::vector<VkImageSubresourceLayers> subresources;
  subresources.reserve(records.size());
  for (const gpu::ImageRecord& record : records) subresources.push_back(toVulkan(record.subresource));
  CopyCall call = TestDevice::callFor(command, stored, sizeof(gpu::ImageRecord));
  call.image = image_;
  call.layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
  call.subresources = subresources.data();
  return device_.run([&](VkCommandBuffer commands) {
    const std::vector<VkBufferImageCopy> all = allLevels();
    const auto count = static_cast<uint32_t>(all.size());
    transition(commands, VK_IMAGE_LAYOUT_UNDEFINED, call.layout);
    device_.vk.CmdCopyBufferToImage(commands, content_.handle, image_, call.layout, count, all.data());
    device_.barrier(commands);
    callDriver(device_.vk, commands, call);
    transition(commands, call.layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    device_.vk.CmdCopyImageToBuffer(commands, image_, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, content_.handle, count,
                                    all.data());
  });
}

std::string ImageCopies::whatIsWrong() const {
  const std::span<const std::byte> found = content_.bytes;
  const auto at = static_cast<uint64_t>(std::ranges::mismatch(found, expected_).in1 - found.begin());
  if (at == found.size()) return "";
  const uint64_t texel = at / texelSize_;
  if (texel >= isCovered_.size()) return fmt::format("another mip level than {} is written", kind_.level);
  const char* fault = found[at] == before_[at] ? "is not written" : "gets wrong bytes";
  return fmt::format("{} ({}, {}) of layer or slice {} {}", block_.width > 1 ? "block" : "texel", texel % size_.width,
                     texel / size_.width % size_.height, texel / size_.width / size_.height,
                     isCovered_[texel] ? fault : "is written, though it is in no region");
}

}  // namespace copyguard
