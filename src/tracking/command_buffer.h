// What the layer keeps for a VkCommandBuffer. It needs no lock, because the application has to synchronize all use of
// a command buffer.
#pragma once

#include "tracking/tracker.h"
#include "vulkan/driver/application_state.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

struct CommandBuffer {
  VkCommandBuffer handle() const { return reinterpret_cast<VkCommandBuffer>(object->handle); }
  Origin origin() const {
    return {.commandBuffer = object,
            .labels = recording ? recording->labels.open : Labels().open,
            .device = tracker.description.name};
  }

  // These three need a recording.
  RecordingPoint point() const { return {driver, tracker.pipelines, recording->arena, compute, handle()}; }
  // Whether a transfer of ours can go here, with memory that no other execution uses.
  bool mayAddCommands() const {
    return scope.recording && !recording->needsWrapper && !transferObstacle(scope, compute);
  }
  template <typename Command>
  Command& add(Command command) {
    auto& added = recording->commands.emplace_back().emplace<Command>(std::move(command));
    tracker.tell(&Feature::onCommand, *this, static_cast<CommandId>(recording->commands.size() - 1));
    return added;
  }
  // For an event or a query, through which the host can learn that the work before it has finished.
  void addSignal(std::shared_ptr<HostSyncPoint> syncPoint, uint32_t index, Stages stages) {
    if (syncPoint) add(SignalCommand{std::move(syncPoint), index, stages});
  }

  Tracker& tracker;
  const std::shared_ptr<Object> object;
  const uint32_t family;
  const bool isSecondary;
  CommandScope scope;
  const Driver& driver = tracker.driver;  // every command needs it, and this is one load less
  bool suspendsAtEnd = false;
  Stages passToHost = 0;  // the source stages of the render pass's dependencies to HOST
  ComputeState compute;
  std::shared_ptr<OpenRecording> recording;  // null before the first begin and after a reset
  Slots<CommandBuffer> slots;                // which last as long as that
};

// One that this build does not know. It may be a barrier, and may touch anything.
struct UnknownCommand {
  const char* name;
};

// Null is allowed.
void resetCommands(CommandBuffer* commands);
void beginRecording(CommandBuffer& commands, const VkCommandBufferBeginInfo& info);

}  // namespace copyguard
