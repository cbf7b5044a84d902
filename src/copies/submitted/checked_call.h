// An execution whose records have been checked, on its way to findings. Used under the timeline's event lock.
#pragma once

#include "copies/results/call_results.h"
#include "copies/submitted/executions.h"

namespace copyguard {

struct CheckedCall {
  // Empty if the device has not checked its records. Until the execution has finished, its results may lie where an
  // ExecutionWrapper has yet to copy them from.
  static std::optional<CheckedCall> of(const Batch& batch, const Execution& execution, bool finished);

  // Copied out on first use, which a clean call need not pay for.
  CallResults& results() {
    if (!copied) copied = copyResults(recorded, memory.mapped, finished);
    return *copied;
  }

  const Batch& batch;
  const Execution& execution;
  const RecordedCall& recorded;
  const SegmentTree& tree;
  const BufferRange& memory;
  const bool finished;
  const bool isClean;  // by the device's verdict
  std::optional<CallResults> copied{};
  std::vector<Finding> findings{};
  std::string capture{};  // for the Origin
  std::string notCaptured{};
};

// What the features hear of each execution, in the order in which they have subscribed.
class CallObserver {
 public:
  virtual ~CallObserver() = default;

  // Before the bad records become findings.
  virtual void onResults(CheckedCall&) {}
  // After that. The findings are then posted.
  virtual void onFindings(CheckedCall&) {}
  // For one that was running when the process crashed or the device was lost. Its findings have been posted before.
  virtual void onInterrupted(CheckedCall&) {}
};

}  // namespace copyguard
