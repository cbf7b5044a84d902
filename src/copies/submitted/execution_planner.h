// Works out which calls a batch will execute, and gives each cleared results. The submission lock covers it.
#pragma once

#include "copies/submitted/pending_findings.h"

namespace copyguard {

class ExecutionPlanner {
 public:
  ExecutionPlanner(const Driver& driver, BlockPool& pool, AddressSpace& addresses, PendingFindings& pendingFindings)
      : driver_(driver), pool_(pool), addresses_(addresses), pending_(pendingFindings) {}

  // Also gives an ExecutionWrapper to each command buffer that needs one, and flags those to be left out.
  void plan(Batch& batch);

 private:
  bool leaveOutIfUnreadable(Batch& batch, SubmittedCommands& commands, std::vector<RecordSource::Hold>& holds);
  std::shared_ptr<ExecutionWrapper> wrapperFor(const Batch& batch, Recording& recording);
  void addExecutions(Batch& batch, SubmittedCommands& commands, bool suspended);

  const Driver& driver_;
  BlockPool& pool_;
  AddressSpace& addresses_;
  PendingFindings& pending_;
};

}  // namespace copyguard
