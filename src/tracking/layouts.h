// Notes the changes of image layouts that render passes and the host make.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

void noteHostTransitions(Tracker& tracker, uint32_t count, const VkHostImageLayoutTransitionInfo* transitions);
void noteFramebufferCreated(Tracker& tracker, const VkFramebufferCreateInfo* info, const VkAllocationCallbacks*,
                            VkFramebuffer* handle);
struct BegunPass {
  std::shared_ptr<const RenderPass> pass;  // null if it or the framebuffer is not known for certain
  std::shared_ptr<const Framebuffer> framebuffer;
};
BegunPass passOf(const Tracker& tracker, const VkRenderPassBeginInfo& info);
void beginRenderPass(CommandBuffer& commands, const char* name, const VkRenderPassBeginInfo* info);

}  // namespace copyguard
