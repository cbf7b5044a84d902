// shaders/observation_layout.glsl, as C++.
#pragma once

#include <cstdint>

namespace copyguard::gpu {

using uint = uint32_t;

#include "features/shaders/spirv/shaders/observation_layout.glsl"

static_assert(sizeof(DispatchInfo) == 64 && sizeof(Touch) == 16 && sizeof(Store) == 48);

}  // namespace copyguard::gpu
