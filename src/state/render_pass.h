// What a render pass leaves behind: the final layouts of its attachments. Immutable once created.
#pragma once

#include <span>

#include "state/image.h"

namespace copyguard {

struct Framebuffer {
  std::vector<std::shared_ptr<const ImageView>> views;  // null for an image whose layout is not tracked
  uint32_t layers = 1;
};

struct RenderPass {
  struct FinalLayouts {
    VkImageLayout main;
    VkImageLayout stencil;
  };

  explicit RenderPass(const VkRenderPassCreateInfo& info);
  explicit RenderPass(const VkRenderPassCreateInfo2& info);

  std::vector<LayoutChange> finalTransitions(const Framebuffer& framebuffer) const;

  std::vector<FinalLayouts> attachments;
  uint32_t viewMask = 0;  // of all subpasses
};

}  // namespace copyguard
