// Copies what an execution has written out of mapped memory, and posts it. The submission lock covers it.
#pragma once

#include "copies/submitted/pending_findings.h"
#include "features/shaders/shader_watch.h"
#include "timeline/queues.h"
#include "vulkan/driver/device_faults.h"

namespace copyguard {

// Whether an execution has got as far as reading its records.
bool hasStarted(const Batch& batch, size_t index);

class ExecutionReader {
 public:
  ExecutionReader(PendingFindings& pending, ShaderWatch* shaders, bool dumpsRecords, bool savesCaptures)
      : pending_(pending), shaders_(shaders), dumpsRecords_(dumpsRecords), savesCaptures_(savesCaptures) {}

  // Reads the next execution of `batch`. `cutShort` is the notice for one that never finished.
  void read(const Batch& batch, std::optional<Rule> cutShort);
  // Reads an execution that has not finished, if its records have been checked. Returns whether they have.
  bool readUnfinished(const Batch& batch, size_t index);
  // Has an execution checked for allocations that were freed too early.
  void readForFrees(const Batch& batch, size_t index, EarlyFrees frees);
  // With capture_dir, has an execution saved that was running at a fatal signal.
  void captureCrash(const Batch& batch, size_t index);
  // Names the buffer at the fault's address, and the first record in flight that covers it.
  void explain(const DeviceFault& fault, Queues& queues, AddressSpace& addresses);

 private:
  // Empty if the results have nothing to decode.
  std::optional<PostedFindings> entryOf(const Batch& batch, const Execution& execution, const BufferRange& results,
                                        const AddressSnapshot& snapshot, bool finished) const;
  void checkEarlyReads(const Batch& batch, const BufferRange& results, const AddressSnapshot& snapshot);
  void postCutShort(const Batch& batch, size_t index, Rule notice, std::string reason);
  void postResult(const Execution& execution, std::optional<PostedFindings> entry, bool finished);

  PendingFindings& pending_;
  ShaderWatch* const shaders_;  // null without check_shaders
  const bool dumpsRecords_;
  const bool savesCaptures_;
};

}  // namespace copyguard
