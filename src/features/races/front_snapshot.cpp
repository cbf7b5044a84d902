// Puts a command buffer of ours with one SnapshotSlot in front of a batch whose dispatches have no slots of their own,
// as those have none that were recorded before the device's first indirect copy.
#include "features/races/race_watch.h"

namespace copyguard {
namespace {

struct FrontSnapshot {
  FrontSnapshot(Tracker& tracker, uint32_t family)
      : arena(tracker.pool), commands(tracker.driver, family), handle(commands.record([&](VkCommandBuffer recorded) {
          slot = std::make_unique<SnapshotSlot>(tracker.driver, tracker.pipelines, arena, ComputeState{}, recorded);
        })) {}

  Arena arena;
  OwnCommands commands;
  std::unique_ptr<SnapshotSlot> slot;
  VkCommandBuffer handle;
};

bool lacksSnapshot(const SubmittedCommands& commands) {
  return commands.recording && commands.recording->slots.at<CommandLog>().hasDispatchWithoutSnapshot;
}

}  // namespace

void RaceWatch::onSubmit(Batch& batch) {
  const std::vector<Execution>& executions = callsOf(batch).executions;
  if (executions.empty() || tracker_.lostTrack || whyStopped() || !batch.injector.isPossible() ||
      batch.queue->slots.get<ProfilingScopes>().open != 0 || std::ranges::none_of(batch.commands, lacksSnapshot)) {
    return;
  }
  const DeviceTraits& traits = tracker_.driver.traits;
  const uint32_t family = executions.front().commands->recording->family;
  if (dispatchObstacle(traits, {.family = traits.families[family]}, {})) return;
  try {
    const auto& front = batch.queue->slots.get<ReuseList<FrontSnapshot>>().take(tracker_, family);
    front->slot->clear(true);
    batch.injector.putBefore(0, front->handle);
    batch.slots.set(std::shared_ptr<SnapshotSlot>(front, front->slot.get()));
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the search says so if a call needs the slot
  }
}

}  // namespace copyguard
