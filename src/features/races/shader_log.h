// Has a command's shaders noted, with check_shaders, and marks the place in its command buffer's log.
#pragma once

#include "features/races/log_writer.h"
#include "features/shaders/shader_recorder.h"

namespace copyguard {

// Before the driver gets the dispatch.
inline void logDispatchShaders(const LogWriter& writer, ShaderRecorder& shaders, const RecordingPoint& point,
                               const CommandScope& scope, const char* name) {
  if (shaders.beginDispatch(point, scope, name) && writer.log()) {
    writer.log()->commands.push_back({.kind = LoggedCommand::Kind::Shaders, .name = name});
  }
}

// For a draw or a trace. There has to be a log.
inline void logShaders(const LogWriter& writer, ShaderRecorder& shaders, VkPipelineBindPoint point, const char* name) {
  CommandLog& log = *writer.log();
  if (shaders.addCommand(point, name, log.dependencies.size() + log.hostSignals.size() + log.calls)) {
    log.commands.push_back({.kind = LoggedCommand::Kind::Shaders, .name = name});
  }
}

}  // namespace copyguard
