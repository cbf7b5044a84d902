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

void forgetLayouts(Recording& recording, const Framebuffer& framebuffer) {
  for (const ImageView& view : framebuffer.views) {
    if (!view.image) continue;
    VkImageSubresourceRange range = view.range;
    range.aspectMask = view.image->aspects;
    recording.events.emplace_back(LayoutChange{view.image, range, unknownLayout(LayoutDoubt::SharedHandle)});
  }
}

}  // namespace

void noteHostTransitions(Tracker& tracker, uint32_t count, const VkHostImageLayoutTransitionInfo* transitions) {
  for (const VkHostImageLayoutTransitionInfo& transition : std::span(transitions, count)) {
    const auto image = tracker.images.find(transition.image);
    if (image && image->tracksLayout()) {
      tracker.submissions.transitionOnHost({image,
                                            transition.subresourceRange,
                                            transition.newLayout,
                                            {"vkTransitionImageLayout", tracker.instance.stack()}});
    }
  }
}

void noteFramebufferCreated(Tracker& tracker, const VkFramebufferCreateInfo* info, const VkAllocationCallbacks*,
                            VkFramebuffer* handle) {
  const uint32_t count = (info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) ? 0 : info->attachmentCount;
  tracker.framebuffers.insert(
      *handle, std::make_shared<Framebuffer>(framebufferOf(tracker, {info->pAttachments, count}, info->layers)));
}

// No copy can come before the pass ends, so its final layouts may as well apply now.
void beginRenderPass(CommandBuffer& commands, const char* name, const VkRenderPassBeginInfo* info) {
  commands.scope.inRenderPass = true;
  commands.suspendsAtEnd = false;
  const Tracker& tracker = commands.tracker;
  const auto pass = tracker.renderPasses.entry(info->renderPass);
  const auto target = tracker.framebuffers.entry(info->framebuffer);
  auto framebuffer = target.value;
  const auto* given = vku::FindStructInPNextChain<VkRenderPassAttachmentBeginInfo>(info->pNext);
  if (framebuffer && given && given->attachmentCount != 0) {
    framebuffer = std::make_shared<Framebuffer>(
        framebufferOf(tracker, {given->pAttachments, given->attachmentCount}, framebuffer->layers));
  }
  const LogWriter writer = commands.logWriter();
  if (!pass.value || !framebuffer || pass.ambiguous || target.ambiguous) {
    if (writer.log()) commands.renderPassLog.beginUnknown(writer, name);
    if (framebuffer) forgetLayouts(*commands.recording, *framebuffer);
    return;
  }
  if (writer.log()) {
    commands.renderPassLog.begin(writer, name, planRenderPass(*pass.value, *framebuffer, info->renderArea));
  }
  LayoutSource source{name};
  for (LayoutChange& change : pass.value->finalTransitions(*framebuffer)) {
    if (!source.stack) source.stack = tracker.instance.stack();
    change.source = source;
    commands.recording->events.emplace_back(std::move(change));
  }
}

}  // namespace copyguard
