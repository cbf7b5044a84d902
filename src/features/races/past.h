// A batch that is ready, on its way to the search. Used under the timeline's event lock.
#pragma once

#include "features/races/access.h"
#include "features/races/record_saver.h"
#include "timeline/host_signals.h"

namespace copyguard {

struct RangedDependency {
  const Dependency* logged;
  Extent range;
  std::vector<Extent> parts;  // of a sparse buffer, whose `range` is only their bounds

  std::span<const Extent> ranges() const { return parts.empty() ? std::span(&range, 1) : parts; }
};

// The accesses between two commands that synchronize, and then the second of those.
struct Step {
  std::vector<std::shared_ptr<AccessList>> accesses;
  const LoggedCommand* command = nullptr;  // null at the end of the batch
  Position position = 0;
  std::vector<RangedDependency> dependencies;
  HostSignal* signal = nullptr;  // gets its AccessClock from the search
};

struct SemaphoreUse {
  std::shared_ptr<SignalClocks> clocks;  // null for a wait that no signal of ours can end
  uint64_t value;
  Stages stages;
  bool mayEndFromOutside = false;  // of a wait
  uint64_t oldestValue = 0;        // of a signal: no later wait is for less
};

struct PastBatch {
  // Its waits are here, and its commands follow.
  Position start() const { return startOfBatch(contents->id.serial); }

  std::shared_ptr<BatchContents> contents;
  uint64_t number = 0;      // counts the batches of all queues
  Progress seen;            // by the host, when the batch became ready
  bool followsHost = true;  // see Batch
  std::vector<SemaphoreUse> waits;
  std::vector<SemaphoreUse> signals;
  std::vector<std::shared_ptr<HostSignal>> hostSignals;
  bool hasResults = false;                  // of its calls and its shaders
  std::shared_ptr<RecordSaver> frontSaver;  // runs before its first command buffer
  std::vector<Step> steps;                  // empty until it is resolved
};

}  // namespace copyguard
