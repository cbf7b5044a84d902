// The checks that depend on the order of execution: image layouts, the records' own buffer, and profiling scopes. They
// run when a batch is ready. The submission lock covers them.
#pragma once

#include <atomic>

#include "copies/submitted/pending_findings.h"
#include "timeline/queue_order.h"

namespace copyguard {

class ReadyChecks {
 public:
  ReadyChecks(const AddressHistory& history, PendingFindings& pending, const std::atomic<bool>& lostTrack)
      : history_(history), pending_(pending), lostTrack_(lostTrack) {}

  // Also applies the batch's layout transitions, each between the calls that it was recorded between.
  void check(const Batch& batch, Readiness readiness);

 private:
  void checkOccurrence(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence,
                       Readiness readiness);

  const AddressHistory& history_;
  PendingFindings& pending_;
  const std::atomic<bool>& lostTrack_;
  bool saidProfiled_ = false;
};

}  // namespace copyguard
