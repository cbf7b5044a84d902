// The hooks of validate_sync.
#pragma once

#include "features/races/race_watch.h"
#include "features/shaders/shader_recorder.h"
#include "tracking/hooks.h"

namespace copyguard {

using HookOwner = RaceWatch;

std::span<const Hook> barrierHooks();
std::span<const Hook> bindingHooks();
std::span<const Hook> transferHooks();
std::span<const Hook> drawHooks();
std::span<const Hook> indirectDrawHooks();
std::span<const Hook> dispatchHooks();
std::span<const Hook> feedbackHooks();
std::span<const Hook> rayTracingHooks();
std::span<const Hook> decompressionHooks();
std::span<const Hook> unfollowedHooks();

inline const LogWriter& writerOf(const CommandBuffer& commands) { return commands.slots.at<RaceRecorder>().writer; }
inline DrawBindings& drawBindingsOf(const CommandBuffer& commands) {
  return commands.slots.at<RaceRecorder>().drawBindings;
}
inline RenderPassLog& passLogOf(const CommandBuffer& commands) {
  return commands.slots.at<RaceRecorder>().renderPassLog;
}

inline DrawLog beginDraw(const CommandBuffer& commands, const char* name) {
  return {writerOf(commands), name, commands.slots.find<ShaderRecorder>() != nullptr};
}

}  // namespace copyguard
