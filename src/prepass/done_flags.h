// A done flag is a word that the device sets once a call, and all calls before it in the command buffer, have finished.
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
  // The flag has to be set before the application's signal, whichever stage that comes from.
  fullBarrier(driver, commands);
}

}  // namespace copyguard
