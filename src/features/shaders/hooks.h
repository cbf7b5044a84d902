// The hooks of check_shaders.
#pragma once

#include "features/shaders/shader_watch.h"
#include "tracking/hooks.h"

namespace copyguard {

using HookOwner = ShaderWatch;

std::span<const Hook> programHooks();
std::span<const Hook> descriptorSetHooks();
std::span<const Hook> descriptorMemoryHooks();
std::span<const Hook> shaderCommandHooks();

inline ShaderWatch& shadersOf(const Tracker& tracker) { return tracker.slots.at<ShaderWatch>(); }
inline Descriptors& descriptorsOf(const Tracker& tracker) { return shadersOf(tracker).descriptors; }
inline LayoutCopies& copiesOf(const Tracker& tracker) { return shadersOf(tracker).programs.layouts; }
inline ShaderRecorder& recorderOf(const CommandBuffer& commands) { return commands.slots.at<ShaderRecorder>(); }

}  // namespace copyguard
