#include "cli/selftest/image_copies.h"

#include <fmt/format.h>
#include <vulkan/utility/vk_format_utils.h>

#include "checks/call_driver.h"

namespace copyguard {
namespace {

constexpr uint64_t kMultipleOfEveryTexel = 96;

}  // namespace

std::optional<ImageKind> ifSupported(const TestDevice& device, ImageKind kind) {
  const VkuInstanceDispatchTable& vk = device.instanceVk;
  VkImageFormatProperties limits{};
  if (vk.GetPhysicalDeviceImageFormatProperties(device.physicalDevice, kind.format, kind.type, kind.tiling, kind.usage,
                                                0, &limits) != VK_SUCCESS) {
    return std::nullopt;
  }
  // Only the KHR command has a format feature, and its extension brings the structure to ask for that.
  const bool hasKhr = device.commands(true).front() == Command::ImageKhr;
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

ImageCopies::ImageCopies(TestDevice& device, const ImageKind& kind)
    : device_(device),
      kind_(kind),
      texelSize_(vkuFormatTexelBlockSize(kind.format)),
      unit_(device.familyProperties.minImageTransferGranularity),
      size_{kTiles.width * std::max(unit_.width, 1u),
            kind.type == VK_IMAGE_TYPE_1D ? 1 : kTiles.height * std::max(unit_.height, 1u)},
      source_(device.guardedBuffer("source", 4 * texelSize_ * size_.width * size_.height + 8 * kMultipleOfEveryTexel)),
      content_(device.guardedBuffer("image's", texelSize_ * size_.width * size_.height * kind.slabs)),
      before_(content_.content()),
      expected_(before_),
      isCovered_(before_.size() / texelSize_) {
  const VkuDeviceDispatchTable& vk = device.vk;
  const VkBufferImageCopy all = whole();
  image_ = device.make(vk.CreateImage, vk.DestroyImage,
                       {.imageType = kind.type,
                        .format = kind.format,
                        .extent = all.imageExtent,
                        .mipLevels = 1,
                        .arrayLayers = all.imageSubresource.layerCount,
                        .samples = VK_SAMPLE_COUNT_1_BIT,
                        .tiling = kind.tiling,
                        .usage = kind.usage},
                       "vkCreateImage");
  VkMemoryRequirements needs;
  vk.GetImageMemoryRequirements(device.handle, image_, &needs);
  succeed(vk.BindImageMemory(device.handle, image_, device.allocate(needs.size, needs.memoryTypeBits), 0),
          "vkBindImageMemory");
}

VkBufferImageCopy ImageCopies::whole() const {
  const bool hasSlices = kind_.type == VK_IMAGE_TYPE_3D;
  return {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, hasSlices ? 1 : kind_.slabs},
          .imageExtent = {size_.width, size_.height, hasSlices ? kind_.slabs : 1}};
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
  sourceUsed_ = start + texelSize_ * rowLength * area.extent.height;
  for (uint64_t row = 0; row < area.extent.height; ++row) {
    const uint64_t texel = (uint64_t{slab} * size_.height + area.offset.y + row) * size_.width + area.offset.x;
    std::ranges::copy(source_.bytes.subspan(start + row * rowLength * texelSize_, area.extent.width * texelSize_),
                      expected_.data() + texel * texelSize_);
    std::fill_n(isCovered_.begin() + static_cast<ptrdiff_t>(texel), area.extent.width, true);
  }
  // The slices of a 3D image are named as layers too.
  return {address,
          tile.rowPadding == 0 ? 0 : rowLength,
          0,
          {VK_IMAGE_ASPECT_COLOR_BIT, 0, slab, 1},
          area.offset.x,
          area.offset.y,
          0,
          area.extent.width,
          area.extent.height,
          1};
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
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS}};
  device_.barrier(commands);
  device_.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                                nullptr, 0, nullptr, 1, &barrier);
  device_.barrier(commands);
}

std::vector<Message> ImageCopies::run(Command command, const std::vector<gpu::ImageRecord>& records) {
  const GuardedBuffer stored = device_.holding("records", records, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  std::vector<VkImageSubresourceLayers> subresources;
  subresources.reserve(records.size());
  for (const gpu::ImageRecord& record : records) {
    subresources.push_back({VK_IMAGE_ASPECT_COLOR_BIT, 0, record.subresource.baseLayer, 1});
  }
  CopyCall call = TestDevice::callFor(command, stored, sizeof(gpu::ImageRecord));
  call.image = image_;
  call.layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
  call.subresources = subresources.data();
  return device_.run([&](VkCommandBuffer commands) {
    const VkBufferImageCopy all = whole();
    transition(commands, VK_IMAGE_LAYOUT_UNDEFINED, call.layout);
    device_.vk.CmdCopyBufferToImage(commands, content_.handle, image_, call.layout, 1, &all);
    device_.barrier(commands);
    callDriver(device_.vk, commands, call);
    transition(commands, call.layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    device_.vk.CmdCopyImageToBuffer(commands, image_, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, content_.handle, 1, &all);
  });
}

std::string ImageCopies::whatIsWrong() const {
  const std::vector<std::byte> found = content_.content();
  const auto at = static_cast<uint64_t>(std::ranges::mismatch(found, expected_).in1 - found.begin());
  if (at == found.size()) return "";
  const uint64_t texel = at / texelSize_;
  const char* fault = found[at] == before_[at] ? "is not written" : "gets wrong bytes";
  return fmt::format("texel ({}, {}) of layer or slice {} {}", texel % size_.width, texel / size_.width % size_.height,
                     texel / size_.width / size_.height,
                     isCovered_[texel] ? fault : "is written, though it is in no region");
}

}  // namespace copyguard
