// What submitted commands touch, with every range turned into locations. Used under the timeline's event lock.
#pragma once

#include <list>
#include <unordered_map>
#include <utility>

#include "copies/results/call_results.h"
#include "features/races/clock.h"
#include "features/races/command_log.h"
#include "features/races/shader_access.h"
#include "vulkan/driver/block_pool.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/labels.h"

namespace copyguard {

struct PlacedCommand {
  Position position = 0;
  const LoggedCommand* command = nullptr;
};

// A call's records as they were before a dispatch.
struct SavedRecords {
  std::shared_ptr<const BufferRange> memory;
  uint64_t offset = 0;
  Position position = 0;
  PlacedCommand dispatch;        // the last one before the call
  bool provesRace = false;       // nothing since but a race or a logged write can have changed the records
  bool leavesTransfers = false;  // later saved records tell about what logged writes have changed
};

// One execution of an indirect copy.
struct PastCall {
  bool isKnown() const { return mapped || copied; }

  // Null if the records are not known.
  const CallResults* results() {
    if (mapped) copied = std::make_unique<CallResults>(copyResults(*recorded, std::exchange(mapped, nullptr), true));
    return copied.get();
  }

  CommandId id;
  std::shared_ptr<const RecordedCall> recorded;
  Labels labels;
  std::optional<SegmentTree> tree;    // empty if the call does not run
  const std::byte* mapped = nullptr;  // its results, until its command buffer may run again
  std::unique_ptr<CallResults> copied;
  // These are set if no barrier orders a dispatch before the reading of some of its records.
  std::vector<Extent> exposedRecords;
  PlacedCommand lastOwnDispatch;  // empty if all such dispatches are those of a layer above
  std::vector<SavedRecords> saves;
  const char* whyNotSaved = nullptr;
};

// What the accesses of a batch point to, and what a message says about it.
struct BatchContents {
  BatchId id;
  std::shared_ptr<const Object> queue;
  std::vector<std::string> queueLabels;
  std::vector<std::pair<std::shared_ptr<const CommandLog>, CommandId>> logs;  // each with its first id in the batch
  std::vector<PastCall> calls;
  std::unordered_map<uint64_t, std::shared_ptr<const Buffer>> buffers;  // by handle
  std::shared_ptr<const BatchShaders> shaders;
  std::list<ShaderAccess> shaderAccesses;
};

// What a direct command does to one range or region, one side of all the records of an indirect copy, or what a
// command's shaders do in one way.
struct Access {
  Extent bounds;
  Position position = 0;
  const LoggedCommand* command = nullptr;
  // At most one of these five is set.
  PastCall* call = nullptr;
  const MemoryTouch* bytes = nullptr;
  const ImageTouch* texels = nullptr;
  const Dependency* transition = nullptr;
  const ShaderAccess* shader = nullptr;
  // With `bytes`.
  const Buffer* buffer = nullptr;
  uint64_t address = 0;  // of the start of `bounds`
};

// Commands in a row of one log, whose accesses to plain buffers are not yet in their list.
struct DeferredCommands {
  const LoggedCommand* commands;
  const MemoryTouch* touches;
  Position first;
  Position last;
};

// Accesses of one kind, with no synchronization between them. Nearly always their bounds settle all questions, so most
// of a long list is made only when it is asked for.
struct AccessList {
  const std::vector<Access>& all() const {
    if (!deferred.empty()) makeDeferred();
    return made;
  }

  bool hasOne() const { return made.size() == 1 && deferred.empty(); }
  void makeDeferred() const;  // in resolve.cpp

  Usage usage;
  bool isIndirect = false;
  Certainty certainty = Certainty::Certain;
  RacesWith racesWith;
  std::shared_ptr<BatchContents> batch;
  Position first = 0;
  Position last = 0;
  Extent bounds;
  mutable std::vector<Access> made;
  mutable std::vector<DeferredCommands> deferred;
};

// One record of an indirect copy, one part of a shader's access, or a direct command.
struct AccessRef {
  const Access& access() const { return list->all()[index]; }

  std::shared_ptr<const AccessList> list;
  uint32_t index = 0;
  uint32_t record = 0;
};

}  // namespace copyguard
