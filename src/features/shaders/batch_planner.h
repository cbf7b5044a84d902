// Works out which shader commands a batch will execute, and tells each instrumented dispatch its number. Used under the
// timeline's event lock.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "features/shaders/watched_buffers.h"
#include "timeline/batch.h"

namespace copyguard {

// Those that the batch's instrumented dispatches use, in order and each once.
std::vector<uint32_t> infoSlotsOf(const Batch& batch);

// With `queue` 0 no dispatch is observed.
std::shared_ptr<BatchShaders> planShaders(const Batch& batch, const SegmentTree& tree, const WatchedBuffers& watched,
                                          uint32_t queue);

}  // namespace copyguard
