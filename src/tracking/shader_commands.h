// Hands a command that runs shaders to its command buffer's ShaderRecorder, if it has one, and reports what that cannot
// follow.
#pragma once

#include "features/races/shader_log.h"
#include "tracking/command_buffer.h"

namespace copyguard {

inline void reportShaderNotices(CommandBuffer& commands) {
  for (const Finding& notice : commands.shaders->takeNotices()) {
    Origin origin = commands.origin();
    origin.stack = commands.tracker.instance.stack();
    commands.tracker.instance.reporter.report(notice, origin);
  }
}

// For a draw or a trace, which matter only to the search for races.
inline void noteShaders(CommandBuffer& commands, VkPipelineBindPoint point, const char* name) {
  if (!commands.shaders || !commands.recording->log) return;
  logShaders(commands.logWriter(), *commands.shaders, point, name);
  reportShaderNotices(commands);
}

inline DrawLog beginDraw(CommandBuffer& commands, const char* name) {
  noteShaders(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, name);
  return {commands.logWriter(), name, commands.shaders != nullptr};
}

}  // namespace copyguard
