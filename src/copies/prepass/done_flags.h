// A done flag is a word that the device sets once a call, and all calls before it in the command buffer, have finished.
#pragma once

#include <utility>

#include "copies/prepass/recording.h"
#include "vulkan/driver/barriers.h"

namespace copyguard {

// Gives the last call a flag, and returns where that is. One has to be awaited.
inline BufferRange takeDoneFlag(Recording& recording) noexcept {
  auto* last = std::get_if<CallOccurrence>(&recording.events[std::exchange(recording.awaitsDoneFlag, {}).value_or(0)]);
  last->hasDoneFlag = true;
  return last->prepassResults.part(offsetof(gpu::ResultsHeader, finished), sizeof(uint32_t));
}

// After a barrier from the copies to a transfer. The barrier of a later flagCallsAsDone shows it to the host.
inline void recordDoneFlag(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsDoneFlag) return;
  const BufferRange flag = takeDoneFlag(recording);
  setWord(driver, commands, flag.buffer, flag.offset, 1);
}

inline void flagLastCall(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsDoneFlag) return;
  VkPipelineStageFlags flagStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  if (driver.traits.hasBufferMarkers) {
    // A marker follows the copies by itself, where a fill would need a barrier that drains the GPU.
    const BufferRange flag = takeDoneFlag(recording);
    driver.vk.CmdWriteBufferMarkerAMD(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, flag.buffer, flag.offset, 1);
    flagStage |= VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT;
  } else {
    memoryBarrier(driver, commands, {VK_PIPELINE_STAGE_TRANSFER_BIT, 0}, {VK_PIPELINE_STAGE_TRANSFER_BIT, 0});
    recordDoneFlag(driver, commands, recording);
  }
  // The flag has to be set before the application's signal, whichever stage that comes from. The transfers are those of
  // an ExecutionWrapper.
  memoryBarrier(driver, commands, {flagStage, VK_ACCESS_TRANSFER_WRITE_BIT},
                {kEveryStage, VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT | VK_ACCESS_HOST_READ_BIT});
}

// Before a command from which the application may learn that its calls are done, or after which we could not record.
inline void flagCallsAsDone(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  recording.endCallGroups();
  flagLastCall(driver, commands, recording);
}

// Before a barrier of the application's. With a marker, our own barrier then lies next to that, and a driver makes one
// drain of the two. Ours is the wider, so calls that share a pre-pass get only one.
inline void flagCallsIfFree(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (driver.traits.hasBufferMarkers && !recording.openCalls.havePassedBarrier) {
    flagLastCall(driver, commands, recording);
  }
  recording.passBarrier();
}

}  // namespace copyguard
