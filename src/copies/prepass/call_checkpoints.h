// The checkpoints that show that a call, and all calls before it in the command buffer, have finished.
#pragma once

#include <utility>

#include "copies/prepass/open_recording.h"
#include "vulkan/driver/barriers.h"

namespace copyguard {

// Gives the last call a checkpoint. One has to be awaited.
inline Checkpoint takeCheckpoint(OpenRecording& recording) noexcept {
  static_assert(offsetof(gpu::ResultsHeader, finished) == 0);
  Exchange& last = recording.exchanges[std::exchange(recording.awaitsCheckpoint, {}).value_or(0)];
  last.startsWithCheckpoint = true;
  return Checkpoint(last.memory);
}

// After a barrier from the copies to a transfer. The barrier of a later flagCallsAsDone shows it to the host.
inline void recordCheckpoint(const Driver& driver, VkCommandBuffer commands, OpenRecording& recording) noexcept {
  if (recording.awaitsCheckpoint) takeCheckpoint(recording).record(driver, commands);
}

inline void flagLastCall(const Driver& driver, VkCommandBuffer commands, OpenRecording& recording) noexcept {
  if (!recording.awaitsCheckpoint) return;
  VkPipelineStageFlags flagStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  if (driver.traits.hasBufferMarkers) {
    // A marker follows the copies by itself, where a fill would need a barrier that drains the GPU.
    takeCheckpoint(recording).recordAsMarker(driver, commands);
    flagStage |= VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT;
  } else {
    memoryBarrier(driver, commands, {VK_PIPELINE_STAGE_TRANSFER_BIT, 0}, {VK_PIPELINE_STAGE_TRANSFER_BIT, 0});
    recordCheckpoint(driver, commands, recording);
  }
  // The checkpoint has to be set before the application's signal, whichever stage that comes from. The transfers are
  // those of an ExecutionWrapper.
  memoryBarrier(driver, commands, {flagStage, VK_ACCESS_TRANSFER_WRITE_BIT},
                {kEveryStage, VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT | VK_ACCESS_HOST_READ_BIT});
}

// Before a command from which the application may learn that its calls are done, or after which we could not record.
inline void flagCallsAsDone(const Driver& driver, VkCommandBuffer commands, OpenRecording& recording) noexcept {
  recording.endCallGroups();
  flagLastCall(driver, commands, recording);
}

// Before a barrier of the application's. With a marker, our own barrier then lies next to that, and a driver makes one
// drain of the two. Ours is the wider, so calls that share a pre-pass get only one.
inline void flagCallsIfFree(const Driver& driver, VkCommandBuffer commands, OpenRecording& recording) noexcept {
  if (driver.traits.hasBufferMarkers && !recording.openCalls.havePassedBarrier) {
    flagLastCall(driver, commands, recording);
  }
  recording.passBarrier();
}

}  // namespace copyguard
