// Puts barriers, their layout transitions and events into a command buffer's log, if it has one.
#pragma once

#include "features/races/log_writer.h"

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
// These two also note that the host may poll the event.
void logSetEvent(const LogWriter& writer, VkEvent event, Stages stages);
void logSetEvent(const LogWriter& writer, VkEvent event, const VkDependencyInfo* info);
void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const FirstBarriers& barriers);
void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const VkDependencyInfo* infos);
// For dependencies that the application has given in another form.
void logDependencies(const LogWriter& writer, const char* name, std::span<const Dependency> dependencies);

}  // namespace copyguard
