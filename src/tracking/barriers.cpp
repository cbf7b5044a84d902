#include "tracking/barriers.h"

namespace copyguard {
namespace {

template <typename Barrier>
void noteLayoutChanges(CommandBuffer& commands, const char* name, std::span<const Barrier> barriers) {
  LayoutSource source{name};
  for (const Barrier& barrier : barriers) {
    // Equal layouts leave the image as it is, whatever they are. The two halves of an ownership transfer name the
    // same transition, so it may be applied twice.
    const bool leaves = changesOwner(barrier) && (barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_EXTERNAL ||
                                                  barrier.dstQueueFamilyIndex == VK_QUEUE_FAMILY_FOREIGN_EXT);
    if (barrier.oldLayout == barrier.newLayout && !leaves) continue;
    auto image = commands.tracker.images.find(barrier.image);
    if (!image || !image->tracksLayout()) continue;
    if (!source.stack) source.stack = commands.tracker.instance.stack();
    const VkImageLayout layout = leaves ? unknownLayout(LayoutDoubt::Released) : barrier.newLayout;
    commands.add(LayoutChange{std::move(image), barrier.subresourceRange, layout, source});
  }
}

// Records may be read only while this queue family owns them.
void noteOwner(CommandBuffer& commands, const auto& barrier) {
  if constexpr (requires { barrier.srcQueueFamilyIndex; } && !requires { barrier.image; }) {
    if (changesOwner(barrier)) commands.recording->endCallGroups();
  }
}

// With host_polls_memory=true the program polls memory after a barrier to HOST, and no layer sees that. So a checkpoint
// goes just before the barrier. Where none can, the last copy before it has to do.
Checkpoint checkpointForPolling(CommandBuffer& commands) {
  if (commands.tracker.settings().hostPollsMemory != HostPolling::Yes || !commands.tracker.hasRecordedCopies) return {};
  // A call that has been checked counts as reached, which those after this barrier must not be before it.
  commands.recording->endCallGroups();
  constexpr VkQueueFlags kCanFill = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
  if (!commands.mayAddCommands() || !(commands.scope.family.queueFlags & kCanFill) || commands.scope.inVideoCoding) {
    return {};
  }
  try {
    const Checkpoint checkpoint(commands.recording->arena.readback(sizeof(uint32_t)));
    checkpoint.record(commands.driver, commands.handle());
    fullBarrier(commands.driver, commands.handle());
    return checkpoint;
  } catch (const Unavailable&) {
    return {};
  }
}

void noteBarrierToHost(CommandBuffer& commands, Stages from) {
  if (from != 0) commands.add(SignalCommand{.stages = from, .checkpoint = checkpointForPolling(commands)});
}

}  // namespace

Stages sourceStagesOf(const VkDependencyInfo* info) {
  Stages stages = 0;
  const bool allKnown = forEachBarrier(*info, [&](const auto& barrier) { stages |= barrier.srcStageMask; });
  return allKnown ? stages : kEverything.stages;
}

void noteFirstBarriers(CommandBuffer& commands, std::span<const VkEvent> events, const FirstBarriers& barriers) {
  // The host may write records until it sets an event.
  if (!events.empty()) commands.recording->endCallGroups();
  noteLayoutChanges(commands, events.empty() ? "vkCmdPipelineBarrier" : "vkCmdWaitEvents", barriers.images);
  for (const auto& barrier : barriers.buffers) noteOwner(commands, barrier);
  if (barriers.to & VK_PIPELINE_STAGE_HOST_BIT) noteBarrierToHost(commands, barriers.from);
}

void noteBarriers(CommandBuffer& commands, const char* name, std::span<const VkDependencyInfo> infos) {
  Stages toHost = 0;
  for (const VkDependencyInfo& info : infos) {
    noteLayoutChanges(commands, name, std::span(info.pImageMemoryBarriers, info.imageMemoryBarrierCount));
    const bool allKnown = forEachBarrier(info, [&](const auto& barrier) {
      noteOwner(commands, barrier);
      if (barrier.dstStageMask & VK_PIPELINE_STAGE_2_HOST_BIT) toHost |= barrier.srcStageMask;
    });
    if (!allKnown) commands.recording->endCallGroups();
  }
  noteBarrierToHost(commands, toHost);
}

}  // namespace copyguard
