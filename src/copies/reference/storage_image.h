// Lets the reference copy write an image through storage views, with no round trip through a buffer. That needs a
// descriptor set, which Copyguard could not put back, so it is only for a command buffer that has bound none yet.
#pragma once

#include "copies/reference/staged_image.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

class StorageImage {
 public:
  // Null if the image or the command buffer does not allow it. Throws Unavailable.
  static std::shared_ptr<StorageImage> make(const RecordingPoint& point, const RecordedCall& recorded);

  explicit StorageImage(const Driver& driver) : driver_(driver) {}
  ~StorageImage();
  StorageImage(const StorageImage&) = delete;
  StorageImage& operator=(const StorageImage&) = delete;

  uint32_t viewCount() const { return static_cast<uint32_t>(sets_.size()); }
  // One for each distinct target of the call.
  const std::vector<gpu::StorageTarget>& targets() const { return targets_; }

  // Between these two the views' subresources are in the general layout.
  void recordOpen(VkCommandBuffer commands) noexcept;
  void recordClose(VkCommandBuffer commands) noexcept;
  void bind(VkCommandBuffer commands, VkPipelineLayout layout, uint32_t view) const noexcept;

 private:
  void addView(VkImage image, VkFormat format, const VkImageSubresourceLayers& layers, VkDescriptorSetLayout layout);

  const Driver& driver_;
  VkImageLayout callLayout_ = VK_IMAGE_LAYOUT_GENERAL;
  VkDescriptorPool pool_ = VK_NULL_HANDLE;
  std::vector<VkImageView> views_;
  std::vector<VkDescriptorSet> sets_;
  std::vector<gpu::StorageTarget> targets_;
  LayoutBarriers barriers_;
};

// The format of integers whose texels have the size of this one's, or none if it is no plain colour format.
VkFormat storageFormatFor(VkFormat format);

}  // namespace copyguard
