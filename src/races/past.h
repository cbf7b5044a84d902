// The submitted work that later work may race with, with every range turned into locations. Commands are numbered
// across queues, in the order in which their batches became ready. The submission lock covers it.
#pragma once

#include <deque>
#include <utility>

#include "driver/block_pool.h"
#include "races/command_log.h"
#include "results/call_results.h"
#include "state/labels.h"
#include "state/progress.h"

namespace copyguard {

using Position = uint64_t;

// Backing locations; or rows of an image, and the texel blocks within them.
struct Extent {
  bool isEmpty() const { return low >= high; }
  bool rowsMeet(const Extent& other) const { return low < other.high && other.low < high; }
  void cover(const Extent& other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }

  uint64_t low = gpu::kNoAddress;
  uint64_t high = 0;
  uint32_t left = 0;
  uint32_t right = 1;
};

// One dependency of a barrier or a wait for events, or one operation on an event or a semaphore.
struct SyncOp {
  enum class Kind : uint8_t { Barrier, SetEvent, WaitEvent, Signal, Wait };

  Kind kind;
  Position position;
  Scope source;
  Scope destination;
  Stages first = firstScope(source.stages);
  Stages second = secondScope(destination.stages);
  Usages makesAvailable = usagesIn(source);
  Usages makesVisible = usagesIn(destination);
  Extent range{0, gpu::kNoAddress};
  bool transitions = false;
  uint64_t object = 0;  // the event or semaphore; 0 for a wait whose signal may follow anything
  uint64_t value = 0;
  const LoggedCommand* command = nullptr;
};

// The records as they were before a dispatch.
struct Snapshot {
  std::shared_ptr<const BufferRange> memory;
  uint64_t offset = 0;
  Position position = 0;
  Position dispatchPosition = 0;  // of the last dispatch before the call
  const LoggedCommand* dispatch = nullptr;
};

struct PastCall {
  bool isKnown() const { return mapped || copied; }

  // Null if the records are not known.
  const CallResults* results() {
    if (mapped) copied = std::make_unique<CallResults>(copyResults(*recorded, std::exchange(mapped, nullptr), true));
    return copied.get();
  }

  std::shared_ptr<const RecordedCall> recorded;
  Labels labels;
  std::optional<SegmentTree> tree;    // empty if the call does not run
  const std::byte* mapped = nullptr;  // its results, until its command buffer may run again
  std::unique_ptr<CallResults> copied;
  std::unique_ptr<Snapshot> snapshot;
};

class Tracer;

// All that a direct command does to one range, or the bounds of one usage of an indirect copy.
struct Access {
  Extent extent;
  Position position;
  Usage usage;
  uint32_t tracer = 0;  // counts from 1 in its batch's, once something has conflicted with its extent
  const LoggedCommand* command = nullptr;
  PastCall* call = nullptr;
  const ImageTouch* texels = nullptr;
  const Buffer* buffer = nullptr;
  uint64_t address = 0;
};

struct Bounds {
  void cover(const Access& access) { (isWrite(access.usage) ? written : read).cover(access.extent); }
  void cover(const Bounds& other) {
    read.cover(other.read);
    written.cover(other.written);
  }
  bool conflict(const Access& access) const {
    return written.rowsMeet(access.extent) || (isWrite(access.usage) && read.rowsMeet(access.extent));
  }
  bool conflict(const Bounds& other) const {
    return written.rowsMeet(other.written) || written.rowsMeet(other.read) || read.rowsMeet(other.written);
  }

  Extent read;
  Extent written;
};

// The direct or the indirect accesses between two barriers.
struct BarrierInterval {
  Position position;  // at which the barriers before it have had their effect
  size_t first;
  size_t end;
  Bounds bounds;
};

struct AccessList {
  std::span<Access> of(const BarrierInterval& interval) {
    return std::span(accesses).subspan(interval.first, interval.end - interval.first);
  }

  std::vector<Access> accesses;
  std::vector<BarrierInterval> intervals;
};

struct SemaphoreUse {
  uint64_t semaphore;
  uint64_t value;
  Stages stages;
};

struct PastBatch {
  BatchId id;
  std::shared_ptr<const Object> queue;
  std::vector<std::string> queueLabels;
  Progress seen;  // by the host, when the batch became ready
  std::vector<SemaphoreUse> waits;
  std::vector<SemaphoreUse> signals;
  std::vector<std::shared_ptr<const CommandLog>> logs;
  std::vector<PastCall> calls;
  size_t awaitedCalls = 0;
  // Its waits have the first position, and its signals the last.
  Position first = 0;
  Position last = 0;
  uint64_t weight = 0;  // what keeping it costs, in commands

  bool resolved = false;
  std::vector<SyncOp> ops;
  AccessList direct;
  AccessList indirect;
  std::vector<std::shared_ptr<const Buffer>> buffers;  // which the accesses point to
  std::vector<std::shared_ptr<Tracer>> tracers;
};

using Past = std::deque<std::shared_ptr<PastBatch>>;

}  // namespace copyguard
