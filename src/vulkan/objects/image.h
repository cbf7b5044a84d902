// An image: how it was created and bound, and the layout of each subresource in execution order.
#pragma once

#include <array>
#include <cstring>
#include <optional>
#include <vector>

#include "base/system/call_stack.h"
#include "vulkan/objects/buffer.h"
#include "vulkan/objects/told_once.h"

namespace copyguard {

inline constexpr VkImageAspectFlags kDepthStencil = VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;

constexpr VkImageAspectFlags lowestOf(VkImageAspectFlags aspects) { return aspects & ~(aspects - 1); }

// Why a layout is not known. Each is kept as a value of VkImageLayout that no layout has.
enum class LayoutDoubt : uint8_t {
  Imported,
  Exported,
  SparseShared,
  Aliased,
  SwapchainAlias,
  Released,
  QueueOrder,
  SharedHandle,
  FailedSubmission
};

constexpr VkImageLayout unknownLayout(LayoutDoubt doubt) {
  return static_cast<VkImageLayout>(VK_IMAGE_LAYOUT_MAX_ENUM - static_cast<int>(doubt));
}

constexpr std::optional<LayoutDoubt> doubtOf(VkImageLayout layout) {
  if (layout < unknownLayout(LayoutDoubt::FailedSubmission)) return std::nullopt;
  return static_cast<LayoutDoubt>(VK_IMAGE_LAYOUT_MAX_ENUM - layout);
}

// The call that gave a subresource its layout.
struct LayoutSource {
  bool operator==(const LayoutSource&) const = default;

  const char* command = nullptr;  // null for the layout that the image was created with
  std::shared_ptr<const CallStack> stack;
};

struct CurrentLayout {
  bool operator==(const CurrentLayout&) const = default;

  VkImageLayout layout = VK_IMAGE_LAYOUT_UNDEFINED;
  LayoutSource source;
};

struct ImageInfo {
  uint64_t flags = 0;
  VkImageType type = VK_IMAGE_TYPE_2D;
  VkFormat format = VK_FORMAT_UNDEFINED;
  VkExtent3D extent{};
  uint32_t mipLevels = 1;
  uint32_t arrayLayers = 1;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL;
  uint64_t usage = 0;
  uint64_t stencilUsage = 0;
  VkImageLayout initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
  VkFormatFeatureFlags2 features = 0;
  bool gotTransferSource = false;  // from us; the usages are what the application asked for
  bool takesAnyView = false;       // of a compatible format, perhaps thanks to us
  bool layoutPerSlice = false;     // a 3D image whose barriers name slices (maintenance9)
};

inline bool allows(const VkImageFormatProperties& limits, const VkImageCreateInfo& info) {
  return info.extent.width <= limits.maxExtent.width && info.extent.height <= limits.maxExtent.height &&
         info.extent.depth <= limits.maxExtent.depth && info.mipLevels <= limits.maxMipLevels &&
         info.arrayLayers <= limits.maxArrayLayers;
}

struct ImageBinding {
  std::shared_ptr<Memory> memory;
  uint64_t offset = 0;
  uint64_t size = 0;
};

struct TexelBlock {
  VkExtent3D extent;
  uint32_t size;
};

class Image : public Object, public std::enable_shared_from_this<Image> {
 public:
  Image(VkImage image, const ImageInfo& created);

  bool is3D() const { return info.type == VK_IMAGE_TYPE_3D; }
  bool isDisjoint() const { return (info.flags & VK_IMAGE_CREATE_DISJOINT_BIT) != 0; }
  // Whether another image or another process may use its memory.
  bool mayBeShared() const { return (info.flags & VK_IMAGE_CREATE_ALIAS_BIT) || isExternal || aliasesSwapchain; }
  // These take one aspect of the image.
  static uint32_t aspectIndex(VkImageAspectFlags aspect);
  TexelBlock block(VkImageAspectFlags aspect) const;
  VkExtent3D extent(VkImageAspectFlags aspect, uint32_t mipLevel) const;
  const ImageBinding& binding(VkImageAspectFlags aspect) const;
  bool isBound(VkImageAspectFlags aspect) const;
  uint64_t usage(VkImageAspectFlags aspect) const {
    return aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? info.stencilUsage : info.usage;
  }
  bool canBeRead(VkImageAspectFlags aspect) const {
    return (info.features & VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT) &&
           (info.gotTransferSource || (usage(aspect) & VK_IMAGE_USAGE_TRANSFER_SRC_BIT));
  }
  // Layers, or slices of a 3D image, with VK_REMAINING_ARRAY_LAYERS worked out.
  uint32_t layerCount(const VkImageSubresourceLayers& subresource) const;

  // Each texel block has a location of its own, above those of all memory.
  static constexpr uint64_t kFirstLocationOfAll = uint64_t{3} << 62;
  uint32_t slabsPerLevel() const { return is3D() ? info.extent.depth : info.arrayLayers; }
  uint32_t firstSlab(VkImageAspectFlags aspect, uint32_t mipLevel) const {
    return (aspectIndex(aspect) * info.mipLevels + mipLevel) * slabsPerLevel();
  }
  uint64_t locationOf(uint64_t slab, uint32_t row = 0) const {
    return firstLocation_ + (slab * info.extent.height + row) * info.extent.width;
  }

  // The aspects that a barrier's mask stands for. On a multi-planar image the color aspect means every plane.
  VkImageAspectFlags aspectsIn(VkImageAspectFlags mask) const {
    return (mask & VK_IMAGE_ASPECT_COLOR_BIT) ? aspects : mask & aspects;
  }
  // One past the last mip level that `range` names in this image.
  uint32_t endLevel(const VkImageSubresourceRange& range) const;

  // Layouts are read and written under the timeline's event lock.
  bool tracksLayout() const { return ((info.usage | info.stencilUsage) & VK_IMAGE_USAGE_TRANSFER_DST_BIT) != 0; }
  // The layouts of its aliases become unknown.
  void setLayout(const VkImageSubresourceRange& range, VkImageLayout layout, const LayoutSource& source = {});
  // For an image that lies where `earlier` does, or did, so that a transition of either is one of the other too.
  void aliasWith(const std::weak_ptr<Image>& earlier);
  // A layout in `subresource` that is not `expected`, a known one if there is one.
  std::optional<CurrentLayout> layoutOtherThan(VkImageLayout expected,
                                               const VkImageSubresourceLayers& subresource) const;

  const ImageInfo info;
  const VkImageAspectFlags aspects;
  std::array<ImageBinding, 3> bindings;
  bool backedBySwapchain = false;
  bool isExternal = false;  // it was created for memory that is imported or may be exported
  std::atomic<bool> aliasesSwapchain = false;
  ToldOnce told;

 private:
  std::optional<LayoutDoubt> lastingDoubt() const;
  uint32_t trackedLayers() const;
  size_t firstLayoutOf(VkImageAspectFlags aspect, uint32_t mipLevel) const;
  uint32_t indexOf(CurrentLayout layout);

  uint64_t firstLocation_;
  VkImageLayout commonLayout_;
  std::vector<uint32_t> layouts_;  // indices into the next; empty while all is in the common layout
  std::vector<CurrentLayout> distinctLayouts_;
  std::vector<std::weak_ptr<Image>> aliases_;
};

struct ImageView {
  bool operator==(const ImageView& other) const {
    return image == other.image && std::memcmp(&range, &other.range, sizeof(range)) == 0;
  }

  std::shared_ptr<Image> image;
  VkImageSubresourceRange range;
  bool hasBlocksAsTexels = false;  // it is not compressed, and its image is
  bool isSliced = false;           // by VK_EXT_image_sliced_view_of_3d
};

ImageView viewOf(std::shared_ptr<Image> image, const VkImageViewCreateInfo& info);

struct LayoutChange {
  std::shared_ptr<Image> image;
  VkImageSubresourceRange range;
  VkImageLayout layout;
  LayoutSource source;
};

// Lets the structures in `chain` override the flags and the usage of `info`, and sets its stencil usage.
void readUsage(ImageInfo& info, const void* chain);

}  // namespace copyguard
