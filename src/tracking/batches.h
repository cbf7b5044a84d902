// Reads the structures of queue operations into a Batch.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

void readBatch(const Tracker& tracker, const VkSubmitInfo& info, Batch& batch);
void readBatch(const Tracker& tracker, const VkSubmitInfo2& info, Batch& batch);
void readBatch(const Tracker& tracker, const VkBindSparseInfo& info, Batch& batch);
void readBatch(const Tracker& tracker, const VkPresentInfoKHR& info, Batch& batch);
void addSyncPoint(Batch& batch, std::shared_ptr<HostSyncPoint> syncPoint);

}  // namespace copyguard
