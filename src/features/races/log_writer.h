// Appends commands to the log of a command buffer. The application's own synchronization of the command
// buffer covers it.
#pragma once

#include <atomic>

#include "features/races/command_log.h"
#include "tracking/command_buffer.h"

namespace copyguard {

// What the logs of one device share. Thread-safe.
struct LoggedDevice {
  const Tracker& tracker;
  const bool takesStacks;
  // The room that the last long log took. The next is likely to need as much, in whichever command buffer.
  std::atomic<size_t> commandsOfLongLog = 0;
  std::atomic<size_t> touchesOfLongLog = 0;
  // Taking a stack is slow, so a program that makes no indirect copy pays for this many at most.
  std::atomic<int> stacksBeforeFirstCopy = 4096;
};

struct LogWriter {
  static constexpr size_t kLongLog = 512;

  // Appends a command and its stack.
  void note(LoggedCommand::Kind kind, const char* name) const {
    if (log.commands.size() == log.commands.capacity()) makeRoom();
    LoggedCommand& command = log.commands.emplace_back();
    command.kind = kind;
    command.name = name;
    if (!device.tracker.hasRecordedCopies) {
      if (device.stacksBeforeFirstCopy <= 0) return;
      --device.stacksBeforeFirstCopy;
    }
    if (device.takesStacks) command.stack = log.stacks.capture();
  }

  // Doubling step by step would copy a long log again and again, into pages that are new each time.
  void makeRoom() const {
    if (log.commands.size() < kLongLog) return;
    log.commands.reserve(device.commandsOfLongLog);
    log.memoryTouches.reserve(device.touchesOfLongLog);
  }

  void finish() const {
    if (log.commands.size() < kLongLog) return;
    // It shrinks slowly, since long logs of several sizes may take turns.
    device.commandsOfLongLog = std::max(log.commands.size(), device.commandsOfLongLog / 16 * 15);
    device.touchesOfLongLog = std::max(log.memoryTouches.size(), device.touchesOfLongLog / 16 * 15);
  }

  LoggedDevice& device;
  OpenRecording& recording;
  CommandLog& log;
};

}  // namespace copyguard
