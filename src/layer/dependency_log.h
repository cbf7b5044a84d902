// Puts barriers, events and subpass dependencies into a command buffer's log, if it has one. Where their effect is not
// certain, they count for more rather than less.
#pragma once

#include "layer/context.h"

namespace copyguard {

// The arguments of the first generation's commands.
struct FirstBarriers {
  VkPipelineStageFlags from;
  VkPipelineStageFlags to;
  std::span<const VkMemoryBarrier> memory;
  std::span<const VkBufferMemoryBarrier> buffers;
  std::span<const VkImageMemoryBarrier> images;
};

void logBarrier(CommandBuffer& commands, const FirstBarriers& barriers);
void logBarrier(CommandBuffer& commands, const VkDependencyInfo& info);
void logSetEvent(CommandBuffer& commands, VkEvent event);
void logWaitEvents(CommandBuffer& commands, std::span<const VkEvent> events, const FirstBarriers& barriers);
void logWaitEvents(CommandBuffer& commands, std::span<const VkEvent> events, const VkDependencyInfo* infos);
// `pass` is null if it is not known.
void logRenderPass(CommandBuffer& commands, const RenderPass* pass);

}  // namespace copyguard
