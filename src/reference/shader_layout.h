// The structures that the shaders of the reference copy read, as C++.
#pragma once

#include "state/gpu_layout.h"

namespace copyguard::gpu {

#include "reference/shaders/reference_layout.glsl"

}  // namespace copyguard::gpu
