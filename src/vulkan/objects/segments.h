// Flattens buffers that may alias and nest into segments that do not.
#pragma once

#include "vulkan/objects/segment_tree.h"

namespace copyguard {

inline void keepWider(std::shared_ptr<const Buffer>& best, const std::shared_ptr<const Buffer>& candidate) {
  if (!best || candidate->end() > best->end()) best = candidate;
}

// The segments within [low, high) of `buffers`, which are sorted by address.
std::vector<SegmentEntry> segmentsOf(std::span<const std::shared_ptr<const Buffer>> buffers, uint64_t low,
                                     uint64_t high);

}  // namespace copyguard
