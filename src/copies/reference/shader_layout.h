// The structures that the shaders of the reference copy read, as C++.
#pragma once

#include "vulkan/objects/gpu_layout.h"

namespace copyguard::gpu {

#include "copies/reference/shaders/reference_layout.glsl"

}  // namespace copyguard::gpu
