#include "state/render_pass.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

// Automatic transitions reach the layers that the pass can render to, which may be fewer than the view has. They reach
// all the slices in a view of a 3D image, and the one layer that serves every view as a shading rate attachment.
std::vector<VkImageSubresourceRange> renderedRanges(const ImageView& view, uint32_t layers, uint32_t viewMask) {
  VkImageSubresourceRange range = view.range;
  if (view.image->is3D() || range.layerCount == 1) return {range};
  if (viewMask == 0) {
    range.layerCount = std::min(range.layerCount, layers);
    return {range};
  }
  std::vector<VkImageSubresourceRange> ranges;
  for (range.layerCount = 1; viewMask != 0; viewMask &= viewMask - 1) {
    const auto layer = static_cast<uint32_t>(std::countr_zero(viewMask));
    range.baseArrayLayer = view.range.baseArrayLayer + layer;
    if (layer < view.range.layerCount) ranges.push_back(range);
  }
  return ranges;
}

template <typename Info>
std::vector<RenderPass::SubpassDependency> dependenciesOf(const Info& info) {
  std::vector<RenderPass::SubpassDependency> list;
  for (const auto& given : std::span(info.pDependencies, info.dependencyCount)) {
    // One within a subpass only allows a barrier.
    if (given.srcSubpass == given.dstSubpass) continue;
    auto& dependency = list.emplace_back(RenderPass::SubpassDependency{
        given.dstSubpass, {given.srcStageMask, given.srcAccessMask}, {given.dstStageMask, given.dstAccessMask}});
    if constexpr (requires { given.pNext; }) {
      if (const auto* wide = vku::FindStructInPNextChain<VkMemoryBarrier2>(given.pNext)) {
        dependency.source = {wide->srcStageMask, wide->srcAccessMask};
        dependency.destination = {wide->dstStageMask, wide->dstAccessMask};
      }
    }
  }
  // VK_SUBPASS_EXTERNAL comes last.
  std::ranges::stable_sort(list, {}, &RenderPass::SubpassDependency::destinationSubpass);
  return list;
}

}  // namespace

RenderPass::RenderPass(const VkRenderPassCreateInfo& info) : dependencies(dependenciesOf(info)) {
  for (const auto& attachment : std::span(info.pAttachments, info.attachmentCount)) {
    attachments.push_back({attachment.finalLayout, attachment.finalLayout});
  }
  if (const auto* multiview = vku::FindStructInPNextChain<VkRenderPassMultiviewCreateInfo>(info.pNext)) {
    for (const uint32_t mask : std::span(multiview->pViewMasks, multiview->subpassCount)) viewMask |= mask;
  }
}

RenderPass::RenderPass(const VkRenderPassCreateInfo2& info) : dependencies(dependenciesOf(info)) {
  for (const auto& attachment : std::span(info.pAttachments, info.attachmentCount)) {
    const auto* stencil = vku::FindStructInPNextChain<VkAttachmentDescriptionStencilLayout>(attachment.pNext);
    attachments.push_back({attachment.finalLayout, stencil ? stencil->stencilFinalLayout : attachment.finalLayout});
  }
  for (const auto& subpass : std::span(info.pSubpasses, info.subpassCount)) viewMask |= subpass.viewMask;
}

std::vector<LayoutChange> RenderPass::finalTransitions(const Framebuffer& framebuffer) const {
  std::vector<LayoutChange> changes;
  for (size_t i = 0; i < std::min(attachments.size(), framebuffer.views.size()); ++i) {
    const ImageView& view = framebuffer.views[i];
    if (!view.image) continue;
    for (VkImageSubresourceRange range : renderedRanges(view, framebuffer.layers, viewMask)) {
      // A depth/stencil attachment ignores its view's aspect mask.
      if (view.image->aspects & (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT)) {
        range.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT;
        changes.push_back({view.image, range, attachments[i].stencil});
        range.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT;
      }
      changes.push_back({view.image, range, attachments[i].main});
    }
  }
  return changes;
}

}  // namespace copyguard
