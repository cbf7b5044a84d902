// Works out which shader commands a batch will execute, and tells each instrumented one what to do. Used under the
// timeline's event lock.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "timeline/batch.h"

namespace copyguard {

// Nothing is wanted of its executions yet.
std::shared_ptr<BatchShaders> planShaders(const Batch& batch, const SegmentTree& tree);
// Fills in the gpu::DispatchInfo of each. `common` has what they share; with no table in it, they do nothing.
void tellDispatches(const Batch& batch, BatchShaders& shaders, const gpu::DispatchInfo& common);

// In a recording's slot, if it is for simultaneous use. Two queues would share its gpu::DispatchInfo, so once it has
// been on both, its shaders note nothing.
struct QueuesOfRecording {
  const Queue* first = nullptr;
  bool hasSeveral = false;
  // An execution that is running may read half of the new and half of the old, so its addresses stay as they were.
  gpu::DispatchInfo last{};
  std::vector<std::shared_ptr<void>> memory;
};

}  // namespace copyguard
