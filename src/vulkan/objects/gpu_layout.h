// The layouts and pure functions of gpu_checks/, as C++.
#pragma once

#include <cstddef>
#include <cstdint>

namespace copyguard::gpu {

using uint = uint32_t;

// NOLINTNEXTLINE(bugprone-macro-parentheses): a type takes none
#define INOUT(Type) Type&

#include "rule_bits.glsl"

#include "layout.glsl"

#include "faults.glsl"
#include "image_geometry.glsl"

#include "empty_records.glsl"
#include "verification_results.glsl"

static_assert(sizeof(ResultsHeader) + sizeof(CallInfo) == kSummariesOffset);
static_assert(sizeof(SearchPlan) + sizeof(SearchState) == kSearchHeadBytes);
static_assert(sizeof(NodeHeader) == kNodeHeaderBytes);
static_assert(sizeof(ImageConstants) == kImageConstantsBytes);
static_assert(sizeof(ResultsHeader) == kResultsHeaderBytes);

}  // namespace copyguard::gpu
