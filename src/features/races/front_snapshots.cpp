#include "features/races/front_snapshots.h"

#include "features/races/command_log.h"
#include "vulkan/driver/application_state.h"

namespace copyguard {

FrontSnapshots::Front::Front(const Driver& driver, Pipelines& pipelines, BlockPool& pool, uint32_t family)
    : arena(pool), commands(driver, family), handle(commands.record([&](VkCommandBuffer recorded) {
        slot = std::make_unique<SnapshotSlot>(driver, pipelines, arena, ComputeState{}, recorded);
      })) {}

void FrontSnapshots::putInFront(Batch& batch) {
  const auto lacksSnapshot = [](const SubmittedCommands& commands) {
    return commands.recording && commands.recording->log && commands.recording->log->hasDispatchWithoutSnapshot;
  };
  if (batch.executions.empty() || !batch.editable || batch.queue->profilingScopes != 0 ||
      std::ranges::none_of(batch.commands, lacksSnapshot)) {
    return;
  }
  const uint32_t family = batch.executions.front().commands->recording->family;
  if (dispatchObstacle(driver_.traits, {.family = driver_.traits.families[family]}, {})) return;
  const std::shared_ptr<Front>& front = fronts_[batch.queue].take(driver_, pipelines_, pool_, family);
  front->slot->clear(true);
  batch.frontCommands = front->handle;
  batch.frontSnapshot = {front, front->slot.get()};
}

}  // namespace copyguard
