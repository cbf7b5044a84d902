// What a render pass does to its attachments, and its dependencies. Immutable once created.
#pragma once

#include <span>

#include "vulkan/objects/image.h"
#include "vulkan/objects/scope.h"

namespace copyguard {

struct Framebuffer {
  bool operator==(const Framebuffer&) const = default;

  std::vector<ImageView> views;  // with no image if its layout is not tracked
  uint32_t layers = 1;
};

// The layers of a view, or slices of a 3D image, that a pass can render to.
std::vector<VkImageSubresourceRange> renderedRanges(const ImageView& view, uint32_t layers, uint32_t viewMask);
// Those that its automatic layout transitions reach.
std::vector<VkImageSubresourceRange> transitionedRanges(const ImageView& view, uint32_t layers, uint32_t viewMask);
// A depth/stencil attachment ignores its view's aspect mask.
std::vector<VkImageAspectFlags> attachedAspects(const ImageView& view);

struct RenderPass {
  enum class Role : uint8_t { Color, DepthStencil, Input, Resolve, ShadingRate, LayoutOnly };

  struct Use {
    bool operator==(const Use&) const = default;

    uint32_t subpass;
    Role role;
    VkImageLayout layout;
    uint32_t colorIndex = 0;
  };

  struct Aspect {
    bool operator==(const Aspect&) const = default;

    VkAttachmentLoadOp load;
    VkAttachmentStoreOp store;
    VkImageLayout initialLayout;
    VkImageLayout finalLayout;
    std::vector<Use> uses;  // by subpass
  };

  struct Attachment {
    bool operator==(const Attachment&) const = default;
    const Aspect& of(VkImageAspectFlags aspect) const { return aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? stencil : main; }

    Aspect main;
    Aspect stencil;
  };

  struct SubpassDependency {
    bool operator==(const SubpassDependency&) const = default;

    uint32_t sourceSubpass;
    uint32_t destinationSubpass;
    Scope source;
    Scope destination;
  };

  explicit RenderPass(const VkRenderPassCreateInfo& info);
  explicit RenderPass(const VkRenderPassCreateInfo2& info);

  bool operator==(const RenderPass&) const = default;
  std::vector<LayoutChange> finalTransitions(const Framebuffer& framebuffer) const;

  std::vector<Attachment> attachments;
  std::vector<SubpassDependency> dependencies;
  uint32_t subpassCount;
  uint32_t densityMap;    // its attachment, or VK_ATTACHMENT_UNUSED
  uint32_t viewMask = 0;  // of all subpasses
};

}  // namespace copyguard
