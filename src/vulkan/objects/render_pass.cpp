#include "vulkan/objects/render_pass.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

template <typename Info>
std::vector<RenderPass::SubpassDependency> dependenciesOf(const Info& info) {
  std::vector<RenderPass::SubpassDependency> list;
  for (const auto& given : std::span(info.pDependencies, info.dependencyCount)) {
    // One within a subpass only allows a barrier.
    if (given.srcSubpass == given.dstSubpass) continue;
    auto& dependency = list.emplace_back(RenderPass::SubpassDependency{given.srcSubpass,
                                                                       given.dstSubpass,
                                                                       {given.srcStageMask, given.srcAccessMask},
                                                                       {given.dstStageMask, given.dstAccessMask}});
    if constexpr (requires { given.pNext; }) {
      if (const auto* wide = vku::FindStructInPNextChain<VkMemoryBarrier2>(given.pNext)) {
        dependency.source = {wide->srcStageMask, wide->srcAccessMask};
        dependency.destination = {wide->dstStageMask, wide->dstAccessMask};
      }
    }
  }
  return list;
}

template <typename Description>
RenderPass::Attachment attachmentOf(const Description& given) {
  RenderPass::Attachment attachment{
      {given.loadOp, given.storeOp, given.initialLayout, given.finalLayout},
      {given.stencilLoadOp, given.stencilStoreOp, given.initialLayout, given.finalLayout}};
  if constexpr (requires { given.pNext; }) {
    if (const auto* stencil = vku::FindStructInPNextChain<VkAttachmentDescriptionStencilLayout>(given.pNext)) {
      attachment.stencil.initialLayout = stencil->stencilInitialLayout;
      attachment.stencil.finalLayout = stencil->stencilFinalLayout;
    }
  }
  return attachment;
}

// Adds the uses that one subpass makes of the attachments.
struct UseWriter {
  template <typename Subpass>
  void addAll(const Subpass& given) const {
    using Role = RenderPass::Role;
    add(given.pColorAttachments, given.colorAttachmentCount, Role::Color);
    add(given.pDepthStencilAttachment, 1, Role::DepthStencil);
    add(given.pResolveAttachments, given.colorAttachmentCount, Role::Resolve);
    if constexpr (requires { given.pNext; }) {
      if (const auto* resolve = vku::FindStructInPNextChain<VkSubpassDescriptionDepthStencilResolve>(given.pNext)) {
        add(resolve->pDepthStencilResolveAttachment, 1, resolve->depthResolveMode ? Role::Resolve : Role::LayoutOnly,
            resolve->stencilResolveMode ? Role::Resolve : Role::LayoutOnly);
      }
      if (const auto* rate = vku::FindStructInPNextChain<VkFragmentShadingRateAttachmentInfoKHR>(given.pNext)) {
        add(rate->pFragmentShadingRateAttachment, 1, Role::ShadingRate);
      }
    }
    add(given.pInputAttachments, given.inputAttachmentCount, Role::Input);
  }

  template <typename Reference>
  void add(const Reference* references, uint32_t count, RenderPass::Role role,
           std::optional<RenderPass::Role> stencilRole = {}) const {
    for (uint32_t i = 0; references && i < count; ++i) {
      const Reference& reference = references[i];
      if (reference.attachment >= attachments.size()) continue;
      VkImageLayout stencilLayout = reference.layout;
      if constexpr (requires { reference.pNext; }) {
        const auto* stencil = vku::FindStructInPNextChain<VkAttachmentReferenceStencilLayout>(reference.pNext);
        if (stencil) stencilLayout = stencil->stencilLayout;
      }
      attachments[reference.attachment].main.uses.push_back({subpass, role, reference.layout, i});
      attachments[reference.attachment].stencil.uses.push_back({subpass, stencilRole.value_or(role), stencilLayout, i});
    }
  }

  std::vector<RenderPass::Attachment>& attachments;
  uint32_t subpass;
};

template <typename Info>
std::vector<RenderPass::Attachment> attachmentsOf(const Info& info) {
  std::vector<RenderPass::Attachment> attachments;
  for (const auto& given : std::span(info.pAttachments, info.attachmentCount)) {
    attachments.push_back(attachmentOf(given));
  }
  for (uint32_t i = 0; i < info.subpassCount; ++i) UseWriter{attachments, i}.addAll(info.pSubpasses[i]);
  return attachments;
}

uint32_t densityMapOf(const void* chain) {
  const auto* map = vku::FindStructInPNextChain<VkRenderPassFragmentDensityMapCreateInfoEXT>(chain);
  return map ? map->fragmentDensityMapAttachment.attachment : VK_ATTACHMENT_UNUSED;
}

}  // namespace

std::vector<VkImageSubresourceRange> renderedRanges(const ImageView& view, uint32_t layers, uint32_t viewMask) {
  VkImageSubresourceRange range = view.range;
  range.levelCount = 1;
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

// They reach all the slices in a view of a 3D image, and the one layer that serves every view as a shading rate
// attachment.
std::vector<VkImageSubresourceRange> transitionedRanges(const ImageView& view, uint32_t layers, uint32_t viewMask) {
  if (view.image->is3D() || view.range.layerCount == 1) return {view.range};
  return renderedRanges(view, layers, viewMask);
}

std::vector<VkImageAspectFlags> attachedAspects(const ImageView& view) {
  std::vector<VkImageAspectFlags> aspects;
  for (const VkImageAspectFlags aspect : {VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_ASPECT_STENCIL_BIT}) {
    if (view.image->aspects & aspect) aspects.push_back(aspect);
  }
  if (aspects.empty()) aspects.push_back(view.range.aspectMask);
  return aspects;
}

RenderPass::RenderPass(const VkRenderPassCreateInfo& info)
    : attachments(attachmentsOf(info)),
      dependencies(dependenciesOf(info)),
      subpassCount(info.subpassCount),
      densityMap(densityMapOf(info.pNext)) {
  if (const auto* multiview = vku::FindStructInPNextChain<VkRenderPassMultiviewCreateInfo>(info.pNext)) {
    for (const uint32_t mask : std::span(multiview->pViewMasks, multiview->subpassCount)) viewMask |= mask;
  }
}

RenderPass::RenderPass(const VkRenderPassCreateInfo2& info)
    : attachments(attachmentsOf(info)),
      dependencies(dependenciesOf(info)),
      subpassCount(info.subpassCount),
      densityMap(densityMapOf(info.pNext)) {
  for (const auto& subpass : std::span(info.pSubpasses, info.subpassCount)) viewMask |= subpass.viewMask;
}

std::vector<LayoutChange> RenderPass::finalTransitions(const Framebuffer& framebuffer) const {
  std::vector<LayoutChange> changes;
  for (size_t i = 0; i < std::min(attachments.size(), framebuffer.views.size()); ++i) {
    const ImageView& view = framebuffer.views[i];
    if (!view.image) continue;
    for (VkImageSubresourceRange range : transitionedRanges(view, framebuffer.layers, viewMask)) {
      for (const VkImageAspectFlags aspect : attachedAspects(view)) {
        range.aspectMask = aspect;
        changes.push_back({view.image, range, attachments[i].of(aspect).finalLayout});
      }
    }
  }
  return changes;
}

}  // namespace copyguard
