// Puts barriers, their layout transitions and events into a command buffer's log.
#pragma once

#include "features/races/log_writer.h"
#include "tracking/barriers.h"

namespace copyguard {

void logBarrier(const LogWriter& writer, const FirstBarriers& barriers);
void logBarrier(const LogWriter& writer, const VkDependencyInfo& info);

void logSetEvent(const LogWriter& writer, VkEvent event, Stages stages);

void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const FirstBarriers& barriers);
void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const VkDependencyInfo* infos);
// For dependencies that the application has given in another form.
void logDependencies(const LogWriter& writer, const char* name, std::span<const Dependency> dependencies);

}  // namespace copyguard
