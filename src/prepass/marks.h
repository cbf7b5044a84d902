// The marks that tell the host how far a command buffer's calls have come. One mark serves all calls before it.
#pragma once

#include "prepass/barriers.h"
#include "prepass/recording.h"

namespace copyguard {

// Goes between two full barriers.
inline void recordMark(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsMark) return;
  auto* last = std::get_if<Placement>(&recording.events[*recording.awaitsMark]);
  recording.awaitsMark.reset();
  last->marked = true;
  setWord(driver, commands, last->origin.buffer, last->origin.offset + offsetof(gpu::ResultsHeader, finished), 1);
}

// Before a command from which the application may learn that its calls are done, or after which we could not record.
inline void recordCheckpoint(const Driver& driver, VkCommandBuffer commands, Recording& recording) noexcept {
  if (!recording.awaitsMark) return;
  recording.endRuns();
  fullBarrier(driver, commands);
  recordMark(driver, commands, recording);
  // Whichever stage the application signals from, the mark is set by then.
  fullBarrier(driver, commands);
}

}  // namespace copyguard
