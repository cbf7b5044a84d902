// Everything that changes an image's layout, and the render pass and video scopes.
#include "layer/core_hooks.h"
#include "tracking/barriers.h"
#include "tracking/layouts.h"

namespace copyguard {
namespace {

void onBarrier2(CommandBuffer& commands, const VkDependencyInfo* info) {
  noteBarriers(commands, "vkCmdPipelineBarrier2", std::span(info, 1));
}

void onWaitEvents2(CommandBuffer& commands, uint32_t count, const VkEvent*, const VkDependencyInfo* infos) {
  commands.recording->endCallGroups();
  noteBarriers(commands, "vkCmdWaitEvents2", std::span(infos, count));
}

template <typename Info>
void onCreateRenderPass(Tracker& tracker, const Info* info, const VkAllocationCallbacks*, VkRenderPass* handle) {
  tracker.renderPasses.insert(*handle, std::make_shared<RenderPass>(*info));
}

template <typename Contents>
void onBeginRenderPass(CommandBuffer& commands, const VkRenderPassBeginInfo* info, Contents) {
  beginRenderPass(commands, std::is_pointer_v<Contents> ? "vkCmdBeginRenderPass2" : "vkCmdBeginRenderPass", info);
}

constexpr auto kOnEndRenderPass = [](CommandBuffer& commands, const auto&...) {
  commands.scope.inRenderPass = false;
  if (commands.passToHost != 0) commands.add(SignalCommand{.stages = commands.passToHost});
};

void onBeginRendering(CommandBuffer& commands, const VkRenderingInfo* info) {
  Recording& recording = *commands.recording;
  if (!recording.endsSuspended) recording.beginsSuspended = info->flags & VK_RENDERING_RESUMING_BIT;
  recording.endsSuspended = commands.scope.suspended = false;
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = info->flags & VK_RENDERING_SUSPENDING_BIT;
}

constexpr auto kOnEndRendering = [](CommandBuffer& commands, const auto&...) {
  commands.scope.inRenderPass = false;
  commands.recording->endsSuspended = commands.scope.suspended = commands.suspendsAtEnd;
};

void onBeginVideo(CommandBuffer& commands, const VkVideoBeginCodingInfoKHR*) { commands.scope.inVideoCoding = true; }
void onEndVideo(CommandBuffer& commands, const VkVideoEndCodingInfoKHR*) { commands.scope.inVideoCoding = false; }

}  // namespace

std::span<const Hook> layoutHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(barrier, CmdPipelineBarrier, kOnBarrier<noteFirstBarriers>),
      COPYGUARD_OBSERVE_WITH_KHR(barrier, CmdPipelineBarrier2, onBarrier2),
      COPYGUARD_OBSERVE(barrier, CmdWaitEvents, onWaitEvents<noteFirstBarriers>),
      COPYGUARD_OBSERVE_WITH_KHR(barrier, CmdWaitEvents2, onWaitEvents2),
      COPYGUARD_OBSERVE(after, TransitionImageLayout, noteHostTransitions),
      COPYGUARD_OBSERVE(after, TransitionImageLayoutEXT, noteHostTransitions),
      COPYGUARD_OBSERVE(after, CreateRenderPass, onCreateRenderPass<VkRenderPassCreateInfo>),
      COPYGUARD_OBSERVE_WITH_KHR(after, CreateRenderPass2, onCreateRenderPass<VkRenderPassCreateInfo2>),
      COPYGUARD_OBSERVE(before, DestroyRenderPass, forget<&Tracker::renderPasses, VkRenderPass>),
      COPYGUARD_OBSERVE(after, CreateFramebuffer, noteFramebufferCreated),
      COPYGUARD_OBSERVE(before, DestroyFramebuffer, forget<&Tracker::framebuffers, VkFramebuffer>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBeginRenderPass, onBeginRenderPass<VkSubpassContents>),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdBeginRenderPass2, onBeginRenderPass<const VkSubpassBeginInfo*>),
      COPYGUARD_OBSERVE(after, CmdEndRenderPass, kOnEndRenderPass),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdEndRenderPass2, kOnEndRenderPass),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdBeginRendering, onBeginRendering),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdEndRendering, kOnEndRendering),
      COPYGUARD_OBSERVE(after, CmdEndRendering2KHR, kOnEndRendering),
      COPYGUARD_OBSERVE(after, CmdEndRendering2EXT, kOnEndRendering),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdBeginVideoCodingKHR, onBeginVideo),
      COPYGUARD_OBSERVE(after, CmdEndVideoCodingKHR, onEndVideo)};
  return hooks;
}

}  // namespace copyguard
