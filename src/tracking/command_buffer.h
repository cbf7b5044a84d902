// What the layer keeps for a VkCommandBuffer. It needs no lock, because the application has to synchronize all use of
// a command buffer.
#pragma once

#include "features/races/draw_log.h"
#include "features/races/render_pass_log.h"
#include "features/shaders/shader_recorder.h"
#include "tracking/tracker.h"
#include "vulkan/driver/recording_point.h"

namespace copyguard {

struct CommandBuffer {
  // These two need a recording.
  LogWriter logWriter() const { return {tracker.logged, *recording}; }
  RecordingPoint point(VkCommandBuffer handle) const {
    return {tracker.driver, tracker.pipelines, recording->arena, compute, handle};
  }

  Origin origin() const {
    return {.commandBuffer = object,
            .labels = recording ? recording->labels.open : Labels().open,
            .device = tracker.deviceName};
  }

  Tracker& tracker;
  const std::shared_ptr<Object> object;
  const uint32_t family;
  const bool isSecondary;
  CommandScope scope;
  const Driver& driver = tracker.driver;  // every command needs it, and this is one load less
  bool suspendsAtEnd = false;
  ComputeState compute;
  std::optional<ExpectedRanges> expected;  // of the next indirect copy
  std::shared_ptr<Recording> recording;    // null before the first begin and after a reset
  // These are used only with validate_sync.
  DrawBindings drawBindings;
  RenderPassLog renderPassLog;
  std::unique_ptr<ShaderRecorder> shaders;  // with check_shaders, while there is a recording
};

// Null is allowed.
void resetCommands(CommandBuffer* commands);
void beginRecording(CommandBuffer& commands, const VkCommandBufferBeginInfo& info);

}  // namespace copyguard
