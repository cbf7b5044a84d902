// shaders/observation_layout.glsl, as C++.
#pragma once

#include <cstdint>

namespace copyguard::gpu {

using uint = uint32_t;

#include "features/shaders/spirv/shaders/observation_layout.glsl"

constexpr uint32_t siteOf(const Touch& touch) { return touch.dispatchAndSite & ((1U << kSiteBits) - 1); }

static_assert(sizeof(QueueMemory) == 16 && sizeof(Touch) == 16 && sizeof(Store) == 48);

}  // namespace copyguard::gpu
