// Puts barriers, events and subpass dependencies into a command buffer's log, if it has one. Where their effect is not
// certain, they count for more rather than less.
#pragma once

#include "races/log_writer.h"

namespace copyguard {

// The arguments of the first generation's commands.
struct FirstBarriers {
  VkPipelineStageFlags from;
  VkPipelineStageFlags to;
  std::span<const VkMemoryBarrier> memory;
  std::span<const VkBufferMemoryBarrier> buffers;
  std::span<const VkImageMemoryBarrier> images;
};

void logBarrier(const LogWriter& writer, const FirstBarriers& barriers);
void logBarrier(const LogWriter& writer, const VkDependencyInfo& info);
void logSetEvent(const LogWriter& writer, VkEvent event);
void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const FirstBarriers& barriers);
void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const VkDependencyInfo* infos);
// `pass` is null if it is not known.
void logRenderPass(const LogWriter& writer, const RenderPass* pass);

}  // namespace copyguard
