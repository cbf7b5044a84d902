#include "features/races/host_marker.h"

#include "vulkan/driver/barriers.h"

namespace copyguard {

void markBarrierToHost(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope) {
  CommandLog* log = writer.log();
  if (!writer.device.marksBarriersToHost || !writer.device.hasRecordedCopies) return;
  if (!log || log->commands.back().kind != LoggedCommand::Kind::HostSignal) return;
  // A call that has been checked counts as reached, which those after this barrier must not be before it.
  writer.recording.endCallGroups();
  constexpr VkQueueFlags kCanFill = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
  if (!writer.mayAddCommands(scope, point.state) || !(scope.family.queueFlags & kCanFill) || scope.inVideoCoding) {
    return;
  }
  BufferRange marker;
  try {
    marker = point.arena.readback(sizeof(uint32_t));
  } catch (const Unavailable&) {
    // The barrier then goes by the last copy before it, as in the places above.
    return;
  }
  setWord(point.driver, point.commands, marker.buffer, marker.offset, 1);
  fullBarrier(point.driver, point.commands);
  log->hostSignals.back().marker = reinterpret_cast<uint32_t*>(marker.mapped);
}

}  // namespace copyguard
