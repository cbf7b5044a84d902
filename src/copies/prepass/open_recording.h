// A recording, with what the pre-passes need while it is being recorded. It belongs to its command buffer.
#pragma once

#include <map>

#include "copies/prepass/call_group.h"
#include "copies/prepass/record_source.h"
#include "timeline/checkpoint.h"
#include "timeline/recording.h"

namespace copyguard {

// Where a recording executes a recorded call; a secondary that is executed twice gives two. If its records are checked,
// its results are its exchange.
struct CallOccurrence {
  std::shared_ptr<const RecordedCall> recorded;
  std::shared_ptr<RecordSource> source;  // if the host checks the records
  Labels labels;
  BufferRange results;             // where the pre-pass writes them; empty if the records are not checked
  bool beforeAnyRendering = true;  // so a render pass that an earlier command buffer suspended is still suspended
  bool instrumented = false;       // in a secondary that runs inside its primary's shader instrumentation
};

enum class ProfilingChange : uint8_t { Begins, Ends };

inline gpu::ResultsHeader& headerOf(const BufferRange& results) {
  return *reinterpret_cast<gpu::ResultsHeader*>(results.mapped);
}

// The calls since the last other command that may write records. Later calls may share their pre-passes.
struct OpenCalls {
  std::array<std::optional<CallGroup>, CallGroup::kKinds> groups;  // by kind
  bool any = false;
  bool endAtBarrier = false;
  bool writeBuffers = false;
  bool havePassedBarrier = false;
  bool haveWrittenBeforeBarrier = false;  // so a valid program may read records that they have written
};

struct OpenRecording : Recording {
  OpenRecording(BlockPool& pool, bool seesWrites) : Recording(pool), seesAllWrites(seesWrites) {}

  // For a command that may make the records of later calls depend on what came before.
  void endCallGroups() noexcept {
    if (!openCalls.any) return;
    openCalls = {};
    arena.rewindScratch();
  }
  // A barrier alone changes no record.
  void passBarrier() noexcept {
    if (!seesAllWrites || openCalls.endAtBarrier) endCallGroups();
    openCalls.havePassedBarrier = openCalls.any;
    openCalls.haveWrittenBeforeBarrier = openCalls.writeBuffers;
  }

  OpenCalls openCalls;
  const bool seesAllWrites;                // every command that writes memory ends the groups
  std::optional<size_t> awaitsCheckpoint;  // the last call's exchange, if nothing shows yet that it has finished
  std::map<const Buffer*, std::shared_ptr<RecordSource>> sources;  // so that its calls share them
};

}  // namespace copyguard
