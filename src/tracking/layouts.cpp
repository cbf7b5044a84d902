#include "tracking/layouts.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

Framebuffer framebufferOf(const Tracker& tracker, std::span<const VkImageView> views, uint32_t layers) {
  Framebuffer framebuffer{.layers = layers};
  for (VkImageView handle : views) {
    const auto view = tracker.views.find(handle);
    framebuffer.views.push_back(view ? *view : ImageView{});
  }
  return framebuffer;
}

void forgetLayouts(CommandBuffer& commands, const Framebuffer& framebuffer) {
  for (const ImageView& view : framebuffer.views) {
    if (!view.image) continue;
    VkImageSubresourceRange range = view.range;
    range.aspectMask = view.image->aspects;
    commands.add(LayoutChange{view.image, range, unknownLayout(LayoutDoubt::SharedHandle)});
  }
}

}  // namespace

void noteHostTransitions(Tracker& tracker, uint32_t count, const VkHostImageLayoutTransitionInfo* transitions) {
  for (const VkHostImageLayoutTransitionInfo& transition : std::span(transitions, count)) {
    const auto image = tracker.images.find(transition.image);
    if (image && image->tracksLayout()) {
      const LayoutSource source{"vkTransitionImageLayout", tracker.instance.stack()};
      tracker.timeline.underEventLock(
          [&] { image->setLayout(transition.subresourceRange, transition.newLayout, source); });
    }
  }
}

void noteFramebufferCreated(Tracker& tracker, const VkFramebufferCreateInfo* info, const VkAllocationCallbacks*,
                            VkFramebuffer* handle) {
  const uint32_t count = (info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) ? 0 : info->attachmentCount;
  tracker.framebuffers.insert(
      *handle, std::make_shared<Framebuffer>(framebufferOf(tracker, {info->pAttachments, count}, info->layers)));
}

BegunPass passOf(const Tracker& tracker, const VkRenderPassBeginInfo& info) {
  const auto pass = tracker.renderPasses.entry(info.renderPass);
  const auto target = tracker.framebuffers.entry(info.framebuffer);
  auto framebuffer = target.value;
  const auto* given = vku::FindStructInPNextChain<VkRenderPassAttachmentBeginInfo>(info.pNext);
  if (framebuffer && given && given->attachmentCount != 0) {
    framebuffer = std::make_shared<Framebuffer>(
        framebufferOf(tracker, {given->pAttachments, given->attachmentCount}, framebuffer->layers));
  }
  return {framebuffer && !pass.ambiguous && !target.ambiguous ? pass.value : nullptr, framebuffer};
}

// No copy can come before the pass ends, so its final layouts may as well apply now.
void beginRenderPass(CommandBuffer& commands, const char* name, const VkRenderPassBeginInfo* info) {
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = false;
  commands.passToHost = 0;
  const auto [pass, framebuffer] = passOf(commands.tracker, *info);
  if (!framebuffer) return;
  if (!pass) return forgetLayouts(commands, *framebuffer);
  for (const RenderPass::SubpassDependency& each : pass->dependencies) {
    if (each.destination.stages & VK_PIPELINE_STAGE_2_HOST_BIT) commands.passToHost |= each.source.stages;
  }
  LayoutSource source{name};
  for (LayoutChange& change : pass->finalTransitions(*framebuffer)) {
    if (!source.stack) source.stack = commands.tracker.instance.stack();
    change.source = source;
    commands.add(std::move(change));
  }
}

}  // namespace copyguard
