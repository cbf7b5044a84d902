// Puts one of the application's dispatches into its command buffer's log, and records a SnapshotSlot before it if one
// is needed.
#pragma once

#include <optional>
#include <string>

#include "features/races/log_writer.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

void logDispatch(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope, const char* name);

}  // namespace copyguard
