// What one recording of a command buffer will do when it executes. Written while recording, then only read, except
// for the members that say otherwise.
#pragma once

#include <variant>

#include "copies/prepass/call_group.h"
#include "copies/prepass/record_source.h"
#include "copies/prepass/recorded_call.h"
#include "vulkan/driver/reuse_list.h"
#include "vulkan/objects/labels.h"
#include "vulkan/objects/progress.h"

namespace copyguard {

class ExecutionWrapper;
struct CommandLog;     // see races/command_log.h
struct ShaderCommand;  // see shaders/shader_command.h

// Where a recording executes a recorded call; a secondary that is executed twice gives two.
struct CallOccurrence {
  std::shared_ptr<const RecordedCall> recorded;
  std::shared_ptr<RecordSource> source;  // if the host checks the records
  Labels labels;
  BufferRange results;             // where the host finds the result; empty if the records are not checked
  BufferRange prepassResults;      // where the pre-pass writes it; an ExecutionWrapper copies it from here
  bool hasDoneFlag = false;        // set once this call and all before it have finished
  bool beforeAnyRendering = true;  // so a render pass that an earlier command buffer suspended is still suspended
  bool instrumented = false;       // in a secondary that runs inside its primary's shader instrumentation
};

// Where it runs the application's shaders, with check_shaders.
struct ShaderOccurrence {
  std::shared_ptr<const ShaderCommand> command;
  BufferRange mail;  // of an instrumented dispatch: what the host has for its mailbox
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

struct Recording {
  explicit Recording(BlockPool& pool) : arena(pool) {}

  // If so, no command can be put before or after it.
  bool joinsRenderPass() const { return beginsSuspended || endsSuspended.value_or(false); }

  void addSyncPoint(std::shared_ptr<HostSyncPoint> syncPoint) {
    if (syncPoint && (syncPoints.empty() || syncPoints.back() != syncPoint)) syncPoints.push_back(std::move(syncPoint));
  }

  // For a command that may make the records of later calls depend on what came before.
  void endCallGroups() noexcept {
    if (!openCalls.any) return;
    openCalls = {};
    arena.rewindScratch();
  }

  // A barrier alone changes no record. But without a log, the commands that do are not hooked.
  void passBarrier() noexcept {
    if (!log || openCalls.endAtBarrier) endCallGroups();
    openCalls.havePassedBarrier = openCalls.any;
    openCalls.haveWrittenBeforeBarrier = openCalls.writeBuffers;
  }

  Arena arena;
  OpenCalls openCalls;
  std::optional<size_t> awaitsDoneFlag;  // the last call's event, if it has no done flag
  std::vector<std::variant<LayoutChange, CallOccurrence, ShaderOccurrence, ProfilingChange>> events;
  std::vector<std::shared_ptr<HostSyncPoint>> syncPoints;
  std::vector<std::shared_ptr<Recording>> secondaries;
  std::map<const Buffer*, std::shared_ptr<RecordSource>> sources;  // so that its calls share them
  std::shared_ptr<CommandLog> log;                                 // null with validate_sync=off
  Labels labels;
  uint32_t family = 0;
  bool needsWrapper = false;  // another execution may use its results before the host has read them
  bool hasResults = false;    // or mail
  bool beginsSuspended = false;
  std::optional<bool> endsSuspended;  // empty if it has no dynamic render pass

  // Under the submission lock.
  ReuseList<ExecutionWrapper> wrappers;
  bool saidNoWrapper = false;
  bool saidReadEarly = false;
  // Its results still point to these two.
  std::optional<SegmentTree> lastTree;
  std::shared_ptr<const BufferRange> lastPools;
};

}  // namespace copyguard
