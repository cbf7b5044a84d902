// What the records of a capture reach, and a capture of no more than that. Pure.
#pragma once

#include "base/capture_format/capture.h"
#include "base/ranges/range_set.h"

namespace copyguard {

using RangeSets = std::map<uint32_t, RangeSet>;  // by the index of an allocation or a buffer

// By allocation: the bytes that the records name, and `margin` more on each side.
RangeSets memoryReached(const Capture& capture, uint64_t margin);

// Drops the buffers, pages and memory that no record reaches. What is left aliases and aligns as before, and a record
// that leaves its buffer or allocation still does.
Capture compacted(Capture capture);

}  // namespace copyguard
