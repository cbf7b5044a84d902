// Notes the changes of image layouts that barriers, render passes and the host make.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

template <typename Barrier>
void noteLayoutChanges(CommandBuffer& commands, const char* name, uint32_t count, const Barrier* barriers) {
  LayoutSource source{name};
  for (const Barrier& barrier : std::span(barriers, count)) {
    // Equal layouts leave the image as it is, whatever they are. The two halves of an ownership transfer name the
    // same transition, so it may be applied twice.
    const bool leaves = barrier.srcQueueFamilyIndex != barrier.dstQueueFamilyIndex &&
                        (barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_EXTERNAL ||
                         barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_FOREIGN_EXT);
    if (barrier.oldLayout == barrier.newLayout && !leaves) continue;
    auto image = commands.tracker.images.find(barrier.image);
    if (!image || !image->tracksLayout()) continue;
    if (!source.stack) source.stack = commands.tracker.instance.stack();
    const VkImageLayout layout = leaves ? unknownLayout(LayoutDoubt::Released) : barrier.newLayout;
    commands.recording->events.emplace_back(LayoutChange{std::move(image), barrier.subresourceRange, layout, source});
  }
}

void noteHostTransitions(Tracker& tracker, uint32_t count, const VkHostImageLayoutTransitionInfo* transitions);
void noteFramebufferCreated(Tracker& tracker, const VkFramebufferCreateInfo* info, const VkAllocationCallbacks*,
                            VkFramebuffer* handle);
void beginRenderPass(CommandBuffer& commands, const char* name, const VkRenderPassBeginInfo* info);

}  // namespace copyguard
