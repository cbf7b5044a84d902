// The marks that tell the host how far a command buffer's calls have come. One mark serves all calls before it.
#pragma once

#include "driver/barriers.h"
#include "prepass/recording.h"

namespace copyguard {

// Goes between two full barriers.
inline void recordDoneFlag(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsDoneFlag) return;
  auto* last = std::get_if<CallOccurrence>(&recording.events[*recording.awaitsDoneFlag]);
  recording.awaitsDoneFlag.reset();
  last->hasDoneFlag = true;
  setWord(driver, commands, last->prepassResults.buffer,
          last->prepassResults.offset + offsetof(gpu::ResultsHeader, finished), 1);
}

// Before a command from which the application may learn that its calls are done, or after which we could not record.
inline void flagCallsAsDone(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsDoneFlag) return;
  recording.endCallGroups();
  fullBarrier(driver, commands);
  recordDoneFlag(driver, commands, recording);
  // Whichever stage the application signals from, the mark is set by then.
  fullBarrier(driver, commands);
}

}  // namespace copyguard
