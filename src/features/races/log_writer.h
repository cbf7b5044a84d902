// Starts the log of a command buffer, and appends commands to it. The application's own synchronization of the command
// buffer covers it.
#pragma once

#include <atomic>

#include "copies/prepass/recording.h"
#include "features/races/command_log.h"
#include "vulkan/driver/application_state.h"
#include "vulkan/objects/command_scope.h"
#include "vulkan/objects/device_objects.h"

namespace copyguard {

// What the logs of one device share. Thread-safe.
struct LoggedDevice {
  const DeviceObjects& objects;
  const DeviceTraits& traits;
  const bool takesStacks;
  // With validate_sync=error the first frame's verdict is worth the cost to a program that makes no indirect copy.
  const bool snapshotsFromStart;
  const bool marksBarriersToHost;
  // The room that the last long log took. The next is likely to need as much, in whichever command buffer.
  std::atomic<size_t> commandsOfLongLog = 0;
  std::atomic<size_t> touchesOfLongLog = 0;
  std::atomic<bool> hasRecordedCopies = false;
  // Taking a stack is slow, so a program that makes no indirect copy pays for this many at most.
  std::atomic<int> stacksBeforeFirstCopy = 4096;
};

struct LogWriter {
  static constexpr size_t kLongLog = 512;

  // Null with validate_sync=off.
  CommandLog* log() const { return recording.log.get(); }

  // Whether the search may put commands of its own here.
  bool mayAddCommands(const CommandScope& scope, const ComputeState& state) const {
    return scope.recording && !recording.needsWrapper && !transferObstacle(scope, state);
  }

  // Appends a command and its stack. There has to be a log.
  void note(LoggedCommand::Kind kind, const char* name) const {
    if (log()->commands.size() == log()->commands.capacity()) makeRoom();
    LoggedCommand& command = log()->commands.emplace_back();
    command.kind = kind;
    command.name = name;
    if (!device.hasRecordedCopies) {
      if (device.stacksBeforeFirstCopy <= 0) return;
      --device.stacksBeforeFirstCopy;
    }
    if (device.takesStacks) command.stack = log()->stacks.capture();
  }

  // Doubling step by step would copy a long log again and again, into pages that are new each time.
  void makeRoom() const {
    if (log()->commands.size() < kLongLog) return;
    log()->commands.reserve(device.commandsOfLongLog);
    log()->memoryTouches.reserve(device.touchesOfLongLog);
  }

  void finish() const {
    if (!log() || log()->commands.size() < kLongLog) return;
    // It shrinks slowly, since long logs of several sizes may take turns.
    device.commandsOfLongLog = std::max(log()->commands.size(), device.commandsOfLongLog / 16 * 15);
    device.touchesOfLongLog = std::max(log()->memoryTouches.size(), device.touchesOfLongLog / 16 * 15);
  }

  void noteIndirectCopy() const {
    if (!device.hasRecordedCopies) device.hasRecordedCopies = true;
    if (!log()) return;
    log()->commands.push_back({LoggedCommand::Kind::IndirectCopy});
    ++log()->calls;
  }

  // For an event or a query, through which the host can learn that the work before it has finished.
  void noteHostSignal(std::shared_ptr<HostSyncPoint> syncPoint, uint32_t index, Stages stages) const {
    recording.addSyncPoint(syncPoint);
    if (log() && syncPoint) log()->addSignal(std::move(syncPoint), index, stages);
  }

  LoggedDevice& device;
  Recording& recording;
};

}  // namespace copyguard
