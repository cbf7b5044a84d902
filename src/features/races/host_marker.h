// With host_polls_memory=true the program polls memory after a barrier to HOST, and no layer sees that. So a word of
// ours is set just before each such barrier: until then, the host cannot have seen the work that leads up to it.
#pragma once

#include "features/races/log_writer.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

// After a barrier has been logged, and before the driver gets it. Does nothing for any other barrier.
void markBarrierToHost(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope);

}  // namespace copyguard
