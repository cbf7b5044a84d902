// Bytes of a call that have changed when they should not have, as data.
#pragma once

#include "features/host/device_work.h"
#include "features/host/saved_bytes.h"

namespace copyguard {

struct Change : Difference {
  Rule rule;  // that it breaks, if the host has made it
  Period period;
  bool mayBePolled = false;  // the host could have seen the copy finish without a Vulkan call
  // A sign of the host's hand, for when a shader may have been the writer: a later call in flight reads the same
  // bytes, or they have gone unflushed twice.
  bool isCorroborated = false;
  // Of Rule::Overwritten: the later call, for which the bytes were written.
  std::shared_ptr<const RecordedCall> laterCall;
  uint32_t laterRecord = 0;
};

// All that has changed for one execution.
struct ChangedCall {
  BatchId batch;
  Origin origin;
  WorkTime submittedAt;
  std::shared_ptr<const CallStack> submission;
  bool wasSeen = false;
  std::shared_ptr<const CallStack> wait;
  std::vector<Change> changes;
};

// For a change that the host has made.
Finding findingOf(const ChangedCall& call, const Change& change);

}  // namespace copyguard
