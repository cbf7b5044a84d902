// A call that copies to an image, and what it has to leave there. Direct copies fill the image and read it back.
#pragma once

#include "cli/selftest/test_device.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

struct ImageKind {
  VkFormat format = VK_FORMAT_R8G8B8A8_UINT;
  VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL;
  VkImageType type = VK_IMAGE_TYPE_2D;
  VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  uint32_t slabs = 2;                   // layers, or slices of a 3D image
  uint32_t level = 0;                   // the last mip level, which the records write
  VkExtent2D tiles{40, 24};             // the size of that level, in units of the queue family's granularity
  Placement buffers = Placement::Host;  // of the records and their sources
};

// With a lower count of slabs if the device has no more; none if it takes no indirect copy to such an image.
std::optional<ImageKind> ifSupported(const TestDevice& device, Command command, ImageKind kind);
// In the device's memory. `extent` is that of level 0.
VkImage makeImage(TestDevice& device, const ImageKind& kind, VkExtent3D extent, uint32_t layers);

// In units of the queue family's granularity.
struct Tile {
  uint32_t x, y, width, height;
  uint32_t slab = 0;
  uint32_t rowPadding = 0;  // in texel blocks
  uint32_t slices = 1;
  bool hasOffsetZ = false;  // imageOffset.z repeats the first slice
};

class ImageCopies {
 public:
  ImageCopies(TestDevice& device, const ImageKind& kind);

  // A record that has to be carried out. Where the family copies only whole levels, one that covers the tile's slab.
  gpu::ImageRecord expect(Tile tile);
  gpu::ImageRecord emptyRecord() const;
  // Returns the layer's messages.
  std::vector<Message> run(Command command, const std::vector<gpu::ImageRecord>& records);
  // Empty if the image holds what it should.
  std::string whatIsWrong() const;

 private:
  void transition(VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) const;
  VkExtent2D extentOf(uint32_t level) const;
  uint64_t bytesOf(uint32_t level) const;
  uint64_t bytesOfAllLevels() const;
  // The level that the records write comes first.
  std::vector<VkBufferImageCopy> allLevels() const;

  TestDevice& device_;
  const ImageKind kind_;
  const uint64_t texelSize_;
  const VkExtent3D block_;
  const VkExtent3D unit_;
  const VkExtent2D size_;  // in texel blocks
  const GuardedBuffer source_;
  const GuardedBuffer content_;  // the image's, before and after
  const std::vector<std::byte> before_;
  std::vector<std::byte> expected_;
  std::vector<bool> isCovered_;  // by texel block
  uint64_t sourceUsed_ = 0;
  VkImage image_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
