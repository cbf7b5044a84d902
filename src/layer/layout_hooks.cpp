// Everything that changes an image's layout, and the render pass and video scopes.
#include "features/races/dependency_log.h"
#include "layer/hooks.h"
#include "tracking/layouts.h"

namespace copyguard {
namespace {

void onBarrier(CommandBuffer& commands, VkPipelineStageFlags from, VkPipelineStageFlags to, VkDependencyFlags,
               uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
               const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  noteLayoutChanges(commands, "vkCmdPipelineBarrier", imageCount, images);
  logBarrier(commands.logWriter(), {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}

void onWaitEvents(CommandBuffer& commands, uint32_t count, const VkEvent* events, VkPipelineStageFlags from,
                  VkPipelineStageFlags to, uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
                  const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  noteLayoutChanges(commands, "vkCmdWaitEvents", imageCount, images);
  logWaitEvents(commands.logWriter(), {events, count},
                {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}

void onBarrier2(CommandBuffer& commands, const VkDependencyInfo* info) {
  noteLayoutChanges(commands, "vkCmdPipelineBarrier2", info->imageMemoryBarrierCount, info->pImageMemoryBarriers);
  logBarrier(commands.logWriter(), *info);
}

void onWaitEvents2(CommandBuffer& commands, uint32_t count, const VkEvent* events, const VkDependencyInfo* infos) {
  for (const VkDependencyInfo& info : std::span(infos, count)) {
    noteLayoutChanges(commands, "vkCmdWaitEvents2", info.imageMemoryBarrierCount, info.pImageMemoryBarriers);
  }
  logWaitEvents(commands.logWriter(), {events, count}, infos);
}

template <typename Info>
void onCreateRenderPass(Tracker& tracker, const Info* info, const VkAllocationCallbacks*, VkRenderPass* handle) {
  tracker.renderPasses.insert(*handle, std::make_shared<RenderPass>(*info));
}

template <typename Contents>
void onBeginRenderPass(CommandBuffer& commands, const VkRenderPassBeginInfo* info, Contents) {
  beginRenderPass(commands, std::is_pointer_v<Contents> ? "vkCmdBeginRenderPass2" : "vkCmdBeginRenderPass", info);
}

template <typename... Info>
void onNextSubpass(CommandBuffer& commands, Info...) {
  commands.renderPassLog.next(commands.logWriter(), sizeof...(Info) == 2 ? "vkCmdNextSubpass2" : "vkCmdNextSubpass");
}

template <typename... Info>
void onEndRenderPass(CommandBuffer& commands, const Info*...) {
  commands.scope.inRenderPass = false;
  commands.renderPassLog.next(commands.logWriter(),
                              sizeof...(Info) == 1 ? "vkCmdEndRenderPass2" : "vkCmdEndRenderPass");
}

void onBeginRendering(CommandBuffer& commands, const VkRenderingInfo* info) {
  Recording& recording = *commands.recording;
  if (!recording.endsSuspended) recording.beginsSuspended = info->flags & VK_RENDERING_RESUMING_BIT;
  recording.endsSuspended = commands.scope.suspended = false;
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = info->flags & VK_RENDERING_SUSPENDING_BIT;
  if (!recording.log) return;
  commands.renderPassLog.begin(commands.logWriter(), "vkCmdBeginRendering",
                               planRendering(*info, commands.tracker.views));
}

template <typename... Info>
void onEndRendering(CommandBuffer& commands, const Info*...) {
  commands.scope.inRenderPass = false;
  commands.recording->endsSuspended = commands.scope.suspended = commands.suspendsAtEnd;
  commands.renderPassLog.next(commands.logWriter(),
                              sizeof...(Info) == 1 ? "vkCmdEndRendering2KHR" : "vkCmdEndRendering");
}

void onBeginVideo(CommandBuffer& commands, const VkVideoBeginCodingInfoKHR*) { commands.scope.inVideoCoding = true; }
void onEndVideo(CommandBuffer& commands, const VkVideoEndCodingInfoKHR*) { commands.scope.inVideoCoding = false; }

}  // namespace

std::span<const Hook> layoutHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(barrier, CmdPipelineBarrier, onBarrier),
      COPYGUARD_OBSERVE(barrier, CmdPipelineBarrier2, onBarrier2),
      COPYGUARD_OBSERVE(barrier, CmdPipelineBarrier2KHR, onBarrier2),
      COPYGUARD_OBSERVE(barrier, CmdWaitEvents, onWaitEvents),
      COPYGUARD_OBSERVE(barrier, CmdWaitEvents2, onWaitEvents2),
      COPYGUARD_OBSERVE(barrier, CmdWaitEvents2KHR, onWaitEvents2),
      COPYGUARD_OBSERVE(onSuccess, TransitionImageLayout, noteHostTransitions),
      COPYGUARD_OBSERVE(onSuccess, TransitionImageLayoutEXT, noteHostTransitions),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass, onCreateRenderPass<VkRenderPassCreateInfo>),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass2, onCreateRenderPass<VkRenderPassCreateInfo2>),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass2KHR, onCreateRenderPass<VkRenderPassCreateInfo2>),
      COPYGUARD_OBSERVE(before, DestroyRenderPass, forget<&Tracker::renderPasses, VkRenderPass>),
      COPYGUARD_OBSERVE(onSuccess, CreateFramebuffer, noteFramebufferCreated),
      COPYGUARD_OBSERVE(before, DestroyFramebuffer, forget<&Tracker::framebuffers, VkFramebuffer>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass, onBeginRenderPass<VkSubpassContents>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass2, onBeginRenderPass<const VkSubpassBeginInfo*>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass2KHR, onBeginRenderPass<const VkSubpassBeginInfo*>),
      COPYGUARD_OBSERVE(command, CmdNextSubpass, onNextSubpass<VkSubpassContents>),
      COPYGUARD_OBSERVE(command, CmdNextSubpass2, onNextSubpass<const VkSubpassBeginInfo*, const VkSubpassEndInfo*>),
      COPYGUARD_OBSERVE(command, CmdNextSubpass2KHR, onNextSubpass<const VkSubpassBeginInfo*, const VkSubpassEndInfo*>),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass, onEndRenderPass<>),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass2, onEndRenderPass<VkSubpassEndInfo>),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass2KHR, onEndRenderPass<VkSubpassEndInfo>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRendering, onBeginRendering),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderingKHR, onBeginRendering),
      COPYGUARD_OBSERVE(command, CmdEndRendering, onEndRendering<>),
      COPYGUARD_OBSERVE(command, CmdEndRenderingKHR, onEndRendering<>),
      COPYGUARD_OBSERVE(command, CmdEndRendering2KHR, onEndRendering<VkRenderingEndInfoKHR>),
      COPYGUARD_OBSERVE(command, CmdEndRendering2EXT, onEndRendering<VkRenderingEndInfoKHR>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginVideoCodingKHR, onBeginVideo),
      COPYGUARD_OBSERVE(command, CmdEndVideoCodingKHR, onEndVideo)};
  return hooks;
}

}  // namespace copyguard
