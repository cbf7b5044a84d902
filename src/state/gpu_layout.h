// The layouts and pure functions of gpu_checks/, as C++.
#pragma once

#include <cstddef>
#include <cstdint>

namespace copyguard::gpu {

using uint = uint32_t;

#include "fault_bits.glsl"
#include "layout.glsl"

#include "schedule.glsl"

#include "image_geometry.glsl"

static_assert(sizeof(Params) <= 128, "the smallest maxPushConstantsSize");
static_assert(sizeof(NodeHeader) == kNodeHeaderBytes);
static_assert(sizeof(ImageShape) == kImageShapeBytes);
static_assert(sizeof(ResultsHeader) == kResultsHeaderBytes);

}  // namespace copyguard::gpu
