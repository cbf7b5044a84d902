// Which batches the application has seen finish, through its waits and polls. Thread-safe, unless a member says
// otherwise.
#pragma once

#include "features/races/hazard_watch.h"
#include "timeline/queues.h"

namespace copyguard {

struct Shown {
  Progress possibly;   // the application may take these to have finished, so it has to get their findings
  Progress certainly;  // these are ordered before all that it submits later
};

class HostProgress {
 public:
  HostProgress(Queues& queues, HazardWatch& hazards, UnseenCopies& unseenCopies)
      : queues_(queues), hazards_(hazards), unseenCopies_(unseenCopies) {}

  // The batches that lie behind it, once the application has seen this signalled, or idle.
  Shown shownBy(const HostSyncPoint& syncPoint);
  Shown shownBy(VkQueue queue);
  // The application has waited for `value`, and the semaphore is known to have passed no value above `most`.
  Shown shownBy(const Semaphore& semaphore, uint64_t value, uint64_t most = UINT64_MAX);
  // For a fence that gets a payload from outside, which shows none of its earlier batches.
  void noteImported(HostSyncPoint& fence);
  // What the application has seen finish is ordered before all that it submits later.
  void noteSeen(Progress shown);
  // For a query, or what was done to an event. That shows only the commands that lead up to it.
  void noteSeen(HostSyncPoint& syncPoint, uint32_t index);
  // Before a submission, for what the application may have seen without a Vulkan call.
  void noteMaybeSeen();
  // The fence and the semaphore, either of which may be null, will follow the image's last presentation.
  void noteAcquired(const std::shared_ptr<Semaphore>& image, Semaphore* semaphore, HostSyncPoint* fence);

  // For a new batch: notes which batches may run beside work on another queue. Needs the submission lock.
  void noteOtherQueues(Batch& batch);

 private:
  Queues& queues_;
  HazardWatch& hazards_;
  UnseenCopies& unseenCopies_;
};

}  // namespace copyguard
