// The rules about the destination image and pImageSubresources.
#include <vulkan/vk_enum_string_helper.h>

#include <bit>
#include <string_view>

#include "copies/checks/host_checks.h"

namespace copyguard {
namespace {

void checkLayoutArgument(const CopyCall& call, Findings& out) {
  const auto layout = static_cast<uint32_t>(call.layout);
  if (!std::string_view(string_VkImageLayout(call.layout)).starts_with("VK_")) {
    out.add(Rule::LayoutValue, {.got = layout});
  } else if (call.layout != VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL && call.layout != VK_IMAGE_LAYOUT_GENERAL &&
             call.layout != VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR) {
    out.add(Rule::LayoutUnsuitable, {.got = layout});
  }
}

void checkCreation(const CopyCall& call, const ImageInfo& info, Findings& out) {
  if (info.flags & VK_IMAGE_CREATE_PROTECTED_BIT) out.add(Rule::ImageProtected);
  if (info.flags & VK_IMAGE_CREATE_SUBSAMPLED_BIT_EXT) out.add(Rule::ImageSubsampled);
  if (info.samples != VK_SAMPLE_COUNT_1_BIT) out.add(Rule::ImageSamples, {.got = info.samples});
  if (!(info.features & VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT)) out.add(Rule::ImageTransferFeature);
  if (!isNv(call.command) && !(info.features & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR)) {
    out.add(Rule::ImageIndirectFeature);
  }
}

void checkAspectsWritten(const Image& image, VkImageAspectFlags written, Findings& out) {
  for (; written != 0; written &= written - 1) {
    const VkImageAspectFlags aspect = lowestOf(written);
    const uint64_t usage = image.usage(aspect);
    if (!(usage & VK_IMAGE_USAGE_TRANSFER_DST_BIT) && !out.has(Rule::ImageUsage)) {
      out.add(Rule::ImageUsage, {.got = usage});
    }
    if (!image.isBound(aspect) && !out.has(Rule::ImageUnbound)) out.add(Rule::ImageUnbound);
  }
}

// Returns whether the element is valid.
bool checkSubresource(uint32_t index, const VkImageSubresourceLayers& layers, const CallContext& context,
                      Findings& out) {
  bool valid = true;
  const auto add = [&](Rule rule, uint64_t got = 0, uint64_t limit = 0) {
    out.add(rule, {.record = index, .got = got, .limit = limit, .subresource = toGpu(layers)});
    valid = false;
  };
  const Image& image = *context.image;
  if (!gpu::isValidSubresource(toGpu(layers), context.device.maintenance5)) add(Rule::SubresourcesPointer);
  if (!std::has_single_bit(layers.aspectMask)) add(Rule::AspectCount);
  if (layers.aspectMask & ~image.aspects) add(Rule::AspectAbsent);
  if ((layers.aspectMask & kDepthStencil) && !(context.scope.family.queueFlags & VK_QUEUE_GRAPHICS_BIT)) {
    add(Rule::AspectNeedsGraphics);
  }
  const bool hasLevel = layers.mipLevel < image.info.mipLevels;
  if (!hasLevel) add(Rule::MipLevel, layers.mipLevel, image.info.mipLevels);

  const bool remaining = layers.layerCount == VK_REMAINING_ARRAY_LAYERS;
  const uint64_t end = uint64_t{layers.baseArrayLayer} + (remaining ? 0 : layers.layerCount);
  if (!image.is3D()) {
    if (end > image.info.arrayLayers) add(Rule::LayerRange, end, image.info.arrayLayers);
  } else if (hasLevel) {
    const uint32_t depth = image.extent(VK_IMAGE_ASPECT_COLOR_BIT, layers.mipLevel).depth;
    const uint32_t blockDepth = std::max(image.block(VK_IMAGE_ASPECT_COLOR_BIT).extent.depth, 1U);
    if (!remaining && end > depth) add(Rule::SliceRange, end, depth);
    if (!remaining && end != depth && layers.layerCount % blockDepth != 0) {
      add(Rule::SliceCountBlocks, layers.layerCount, blockDepth);
    }
    if (layers.baseArrayLayer % blockDepth != 0) add(Rule::SliceStartBlocks, layers.baseArrayLayer, blockDepth);
    if (layers.baseArrayLayer > depth) add(Rule::SliceStart, layers.baseArrayLayer, depth);
  }
  return valid;
}

}  // namespace

void checkImage(const CopyCall& call, const CallContext& context, bool countIsSound, Findings& out) {
  if (call.count == 0) out.add(Rule::CountZero);
  if (call.count != 0 && !call.subresources) out.add(Rule::SubresourcesPointer);
  checkLayoutArgument(call, out);
  if (!context.image) {
    const bool otherParent = context.imageOfOtherDevice && isNv(call.command);
    out.add(otherParent ? Rule::ImageParent : Rule::ImageHandle, {.got = handleValue(call.image)});
    return;
  }
  const Image& image = *context.image;
  checkCreation(call, image.info, out);

  // An array has at least one element, whatever else is wrong with the count.
  const uint32_t readable = call.subresources ? (countIsSound ? call.count : std::min(call.count, 1U)) : 0;
  VkImageAspectFlags written = 0;
  bool lastWasValid = false;
  for (uint32_t i = 0; i < readable; ++i) {
    if (lastWasValid && sameSubresource(call.subresources[i], call.subresources[i - 1])) continue;
    lastWasValid = checkSubresource(i, call.subresources[i], context, out);
    written |= call.subresources[i].aspectMask & image.aspects;
  }
  checkAspectsWritten(image, written != 0 ? written : image.aspects, out);
}

}  // namespace copyguard
