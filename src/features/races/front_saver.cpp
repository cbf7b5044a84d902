// Puts a command buffer of ours with one RecordSaver in front of a batch whose dispatches have no savers of their own,
// as those have none that were recorded before the device's first indirect copy.
#include "features/races/race_watch.h"

namespace copyguard {
namespace {

struct FrontSaver {
  FrontSaver(Tracker& tracker, uint32_t family)
      : arena(tracker.pool), commands(tracker.driver, family), handle(commands.record([&](VkCommandBuffer recorded) {
          saver = std::make_unique<RecordSaver>(RecordingPoint{tracker.driver, tracker.pipelines, arena, {}, recorded});
        })) {}

  Arena arena;
  OwnCommands commands;
  std::unique_ptr<RecordSaver> saver;
  VkCommandBuffer handle;
};

bool lacksSaver(const SubmittedCommands& commands) {
  return commands.recording && commands.recording->slots.at<CommandLog>().hasDispatchWithoutSaver;
}

}  // namespace

void RaceWatch::onSubmit(Batch& batch) {
  const std::vector<Execution>& executions = callsOf(batch).executions;
  if (executions.empty() || !searches() || whyStopped() || !batch.injector.isPossible() ||
      batch.queue->slots.get<ProfilingScopes>().open != 0 || std::ranges::none_of(batch.commands, lacksSaver)) {
    return;
  }
  const DeviceTraits& traits = tracker_.driver.traits;
  const uint32_t family = executions.front().commands->recording->family;
  if (dispatchObstacle(traits, {.family = traits.families[family]}, {})) return;
  try {
    const auto& front = batch.queue->slots.get<ReuseList<FrontSaver>>().take(tracker_, family);
    front->saver->clear(true);
    batch.injector.putBefore(0, front->handle);
    batch.slots.set(std::shared_ptr<RecordSaver>(front, front->saver.get()));
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the search says so if a call needs the saver
  }
}

}  // namespace copyguard
