// Turns what the device says of a shader's touches into ranges of places. Used under the timeline's event lock.
#pragma once

#include "features/shaders/batch_shaders.h"

namespace copyguard {

struct TouchedRange {
  uint32_t site;
  Extent places;
};

using SiteFilter = std::function<bool(const spirv::Operation&)>;

// Those of one site lie apart. With `roughly`, a range may have gaps in it, and there is at most one for each touch.
std::vector<TouchedRange> touchedRanges(const BatchShaders& batch, const ShaderExecution& execution,
                                        const SiteFilter& isWanted, bool roughly);
// Whether the exact ranges would take too much memory.
bool hasTooManyRanges(const ShaderExecution& execution);

}  // namespace copyguard
