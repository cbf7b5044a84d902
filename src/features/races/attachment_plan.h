// What a render pass will do to the images that an indirect copy can write, worked out when it begins.
#pragma once

#include "features/races/command_log.h"
#include "vulkan/objects/render_pass.h"

namespace copyguard {

// One aspect of an attachment.
struct AttachedAspect {
  // A write to `area` may read and write back the rest of the subresource, except in a feedback loop.
  VkRect2D written(const VkRect2D& area) const;
  // Adds what an access to `area` touches in these layers of the framebuffer.
  void addTouches(ImageTouch touch, const VkRect2D& area, uint32_t firstLayer, uint32_t layers,
                  std::vector<ImageTouch>& touches) const;

  ImageView view;
  VkImageAspectFlags aspect;
  uint32_t viewMask;
  bool hasFeedbackLoop = false;
};

// An aspect that has no load or no store operation to stand for vkCmdClearAttachments.
struct ClearTarget {
  AttachedAspect attached;
  uint32_t colorIndex;
  RacesWith racesWith;
};

struct SubpassPlan {
  std::vector<Dependency> dependencies;  // into it, with the transitions that they order
  std::vector<ImageTouch> loads;
  std::vector<std::pair<Usage, ImageView>> steeringImages;  // shading rates and density maps
  bool hasUnknownAttachment = false;
  std::vector<ClearTarget> clearTargets;
  std::vector<ImageTouch> stores;  // and resolves
};

// One for each subpass, and a last one with the dependencies on VK_SUBPASS_EXTERNAL.
using AttachmentPlan = std::vector<SubpassPlan>;

AttachmentPlan planRenderPass(const RenderPass& pass, const Framebuffer& framebuffer, const VkRect2D& area);
AttachmentPlan planRendering(const VkRenderingInfo& info, const CountedHandleMap<const ImageView>& views);

}  // namespace copyguard
