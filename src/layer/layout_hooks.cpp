// Everything that changes an image's layout, and the render pass and video scopes.
#include <vulkan/utility/vk_struct_helper.hpp>

#include "layer/hooks.h"
#include "races/dependency_log.h"

namespace copyguard {
namespace {

template <typename Barrier>
void addBarriers(CommandBuffer& commands, uint32_t count, const Barrier* barriers) {
  for (const Barrier& barrier : std::span(barriers, count)) {
    // Equal layouts leave the image as it is, whatever they are. The two halves of an ownership transfer name the
    // same transition, so it may be applied twice.
    const bool leaves = barrier.srcQueueFamilyIndex != barrier.dstQueueFamilyIndex &&
                        (barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_EXTERNAL ||
                         barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_FOREIGN_EXT);
    if (barrier.oldLayout == barrier.newLayout && !leaves) continue;
    auto image = commands.tracker.images.find(barrier.image);
    if (!image || !image->tracksLayout()) continue;
    commands.recording->events.emplace_back(
        LayoutChange{std::move(image), barrier.subresourceRange, leaves ? kUnknownLayout : barrier.newLayout});
  }
}

void onBarrier(CommandBuffer& commands, VkPipelineStageFlags from, VkPipelineStageFlags to, VkDependencyFlags,
               uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
               const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  addBarriers(commands, imageCount, images);
  logBarrier(commands.logWriter(), {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}

void onWaitEvents(CommandBuffer& commands, uint32_t count, const VkEvent* events, VkPipelineStageFlags from,
                  VkPipelineStageFlags to, uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
                  const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  addBarriers(commands, imageCount, images);
  logWaitEvents(commands.logWriter(), {events, count},
                {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}

void onBarrier2(CommandBuffer& commands, const VkDependencyInfo* info) {
  addBarriers(commands, info->imageMemoryBarrierCount, info->pImageMemoryBarriers);
  logBarrier(commands.logWriter(), *info);
}

void onWaitEvents2(CommandBuffer& commands, uint32_t count, const VkEvent* events, const VkDependencyInfo* infos) {
  for (const VkDependencyInfo& info : std::span(infos, count)) {
    addBarriers(commands, info.imageMemoryBarrierCount, info.pImageMemoryBarriers);
  }
  logWaitEvents(commands.logWriter(), {events, count}, infos);
}

void onHostTransition(Tracker& tracker, uint32_t count, const VkHostImageLayoutTransitionInfo* transitions) {
  for (const VkHostImageLayoutTransitionInfo& transition : std::span(transitions, count)) {
    const auto image = tracker.images.find(transition.image);
    if (image && image->tracksLayout()) {
      tracker.submissions.transitionOnHost({image, transition.subresourceRange, transition.newLayout});
    }
  }
}

template <typename Info>
void onCreateRenderPass(Tracker& tracker, const Info* info, const VkAllocationCallbacks*, VkRenderPass* handle) {
  tracker.renderPasses.insert(*handle, std::make_shared<RenderPass>(*info));
}

Framebuffer framebufferOf(const Tracker& tracker, std::span<const VkImageView> views, uint32_t layers) {
  Framebuffer framebuffer{.layers = layers};
  for (VkImageView handle : views) {
    const auto view = tracker.views.find(handle);
    framebuffer.views.push_back(view ? *view : ImageView{});
  }
  return framebuffer;
}

void onCreateFramebuffer(Tracker& tracker, const VkFramebufferCreateInfo* info, const VkAllocationCallbacks*,
                         VkFramebuffer* handle) {
  const uint32_t count = (info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) ? 0 : info->attachmentCount;
  tracker.framebuffers.insert(
      *handle, std::make_shared<Framebuffer>(framebufferOf(tracker, {info->pAttachments, count}, info->layers)));
}

// No copy can come before the pass ends, so its final layouts may as well apply now.
template <typename Contents>
void onBeginRenderPass(CommandBuffer& commands, const VkRenderPassBeginInfo* info, Contents) {
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = false;
  const Tracker& tracker = commands.tracker;
  const auto pass = tracker.renderPasses.entry(info->renderPass);
  const auto target = tracker.framebuffers.entry(info->framebuffer);
  logRenderPass(commands.logWriter(), pass.ambiguous ? nullptr : pass.value.get());
  auto framebuffer = target.value;
  if (!pass.value || !framebuffer) return;
  const auto* given = vku::FindStructInPNextChain<VkRenderPassAttachmentBeginInfo>(info->pNext);
  if (given && given->attachmentCount != 0) {
    framebuffer = std::make_shared<Framebuffer>(
        framebufferOf(tracker, {given->pAttachments, given->attachmentCount}, framebuffer->layers));
  }
  if (pass.ambiguous || target.ambiguous) {
    for (const ImageView& view : framebuffer->views) {
      if (!view.image) continue;
      VkImageSubresourceRange range = view.range;
      range.aspectMask = view.image->aspects;
      commands.recording->events.emplace_back(LayoutChange{view.image, range, kUnknownLayout});
    }
    return;
  }
  for (LayoutChange& change : pass.value->finalTransitions(*framebuffer)) {
    commands.recording->events.emplace_back(std::move(change));
  }
}

template <typename... Info>
void onEndRenderPass(CommandBuffer& commands, const Info*...) {
  commands.scope.inRenderPass = false;
}

void onBeginRendering(CommandBuffer& commands, const VkRenderingInfo* info) {
  Recording& recording = *commands.recording;
  if (!recording.endsSuspended) recording.beginsSuspended = info->flags & VK_RENDERING_RESUMING_BIT;
  recording.endsSuspended = commands.scope.suspended = false;
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = info->flags & VK_RENDERING_SUSPENDING_BIT;
}

template <typename... Info>
void onEndRendering(CommandBuffer& commands, const Info*...) {
  commands.scope.inRenderPass = false;
  commands.recording->endsSuspended = commands.scope.suspended = commands.suspendsAtEnd;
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
      COPYGUARD_OBSERVE(onSuccess, TransitionImageLayout, onHostTransition),
      COPYGUARD_OBSERVE(onSuccess, TransitionImageLayoutEXT, onHostTransition),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass, onCreateRenderPass<VkRenderPassCreateInfo>),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass2, onCreateRenderPass<VkRenderPassCreateInfo2>),
      COPYGUARD_OBSERVE(onSuccess, CreateRenderPass2KHR, onCreateRenderPass<VkRenderPassCreateInfo2>),
      COPYGUARD_OBSERVE(before, DestroyRenderPass, forget<&Tracker::renderPasses, VkRenderPass>),
      COPYGUARD_OBSERVE(onSuccess, CreateFramebuffer, onCreateFramebuffer),
      COPYGUARD_OBSERVE(before, DestroyFramebuffer, forget<&Tracker::framebuffers, VkFramebuffer>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass, onBeginRenderPass<VkSubpassContents>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass2, onBeginRenderPass<const VkSubpassBeginInfo*>),
      COPYGUARD_OBSERVE(afterDoneFlag, CmdBeginRenderPass2KHR, onBeginRenderPass<const VkSubpassBeginInfo*>),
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
