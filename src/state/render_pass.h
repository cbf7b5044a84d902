// What a render pass leaves behind: the final layouts of its attachments, and its dependencies. Immutable once created.
#pragma once

#include <span>

#include "state/image.h"
#include "state/scope.h"

namespace copyguard {

struct Framebuffer {
  bool operator==(const Framebuffer&) const = default;

  std::vector<ImageView> views;  // with no image if its layout is not tracked
  uint32_t layers = 1;
};

struct RenderPass {
  struct FinalLayouts {
    bool operator==(const FinalLayouts&) const = default;

    VkImageLayout main;
    VkImageLayout stencil;
  };

  struct SubpassDependency {
    bool operator==(const SubpassDependency&) const = default;

    uint32_t destinationSubpass;
    Scope source;
    Scope destination;
  };

  explicit RenderPass(const VkRenderPassCreateInfo& info);
  explicit RenderPass(const VkRenderPassCreateInfo2& info);

  bool operator==(const RenderPass&) const = default;
  std::vector<LayoutChange> finalTransitions(const Framebuffer& framebuffer) const;

  std::vector<FinalLayouts> attachments;
  std::vector<SubpassDependency> dependencies;  // in an order in which they can chain
  uint32_t viewMask = 0;                        // of all subpasses
};

}  // namespace copyguard
