// The indirect copies of a batch. They are read and written under the timeline's event lock.
#pragma once

#include "copies/prepass/open_recording.h"
#include "timeline/batch.h"

namespace copyguard {

// One run of a call whose records are checked.
struct Execution {
  const RecordedCall& recorded() const { return *occurrence->recorded; }

  CommandId id;
  const SubmittedCommands* commands;
  const CallOccurrence* occurrence;
  BufferRange results;  // where the host finds them
  RecordSource::Hold hold;
  bool isReadAtCrash = false;  // its results were taken before it had finished
  bool wasRunningAtCrash = false;
};

// An address tree that the batch's executions were pointed to. Each has the id firstExecutionId plus its CommandId.
struct AddressSnapshot {
  uint64_t firstExecutionId;
  SegmentTree tree;
  std::string failure;  // why the device did not get the tree
};

struct BatchCalls {
  // Null if `results` are not those of this execution.
  const AddressSnapshot* snapshotOf(const Execution& execution, const BufferRange& results) const {
    const uint64_t first = headerOf(results).checkedExecutionId - execution.id;
    const auto snapshot = std::ranges::find(addressSnapshots, first, &AddressSnapshot::firstExecutionId);
    return snapshot == addressSnapshots.end() ? nullptr : &*snapshot;
  }

  std::vector<Execution> executions;
  std::vector<AddressSnapshot> addressSnapshots;
  int64_t count = 0;  // with those that are not checked
  int64_t emulated = 0;
  // By RecordedCall::readEarly, its last execution; and whether a copy is now known to be able to write one of those.
  std::map<std::shared_ptr<const Buffer>, CommandId> lastEarlyReaders;
  bool hasWritableRecords = false;
  bool bindsInDoubt = false;
  uint64_t bindsWhenReady = 0;            // how many sparse binds had been applied to its tree
  std::vector<RecordSource::Hold> holds;  // until each execution has its own
};

// Whether a profiler may be sampling the queue.
struct ProfilingScopes {
  uint64_t open = 0;
};

inline BatchCalls& callsOf(const Batch& batch) { return batch.slots.get<BatchCalls>(); }
// Needs no lock once the batch has been submitted.
inline bool hasCalls(const Batch& batch) { return batch.slots.find<BatchCalls>() && callsOf(batch).count != 0; }
inline std::span<Execution> unreachedCallsOf(const Batch& batch) {
  return commandsFrom(callsOf(batch).executions, batch.reachedUpTo());
}

}  // namespace copyguard
