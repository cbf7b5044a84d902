#include "features/shaders/batch_planner.h"

namespace copyguard {

std::shared_ptr<BatchShaders> planShaders(const Batch& batch, const SegmentTree& tree) {
  auto planned = std::make_shared<BatchShaders>(BatchShaders{.tree = tree});
  uint32_t nextTag = 0;
  for (const SubmittedCommands& commands : batch.commands) {
    commands.forEach<ShaderOccurrence>([&](CommandId id, const ShaderOccurrence& occurrence) {
      const ShaderCommand& command = *occurrence.command;
      ShaderExecution& execution = planned->executions.emplace_back(ShaderExecution{id, occurrence.command});
      for (const BoundSets::Entry& entry : command.sets->entries()) {
        if (entry.set && !planned->sets.contains(entry.set.get())) {
          planned->sets[entry.set.get()] = entry.set->snapshot();
        }
      }
      const Exchange* info = commands.exchangeOf(id);
      const auto* queues = commands.recording->slots.find<QueuesOfRecording>();
      if (!info || info->isShared || (queues && queues->hasSeveral)) return;
      if (nextTag + command.sites->tagCount() >= gpu::kClaimBit) return;
      execution.isInstrumented = true;
      execution.firstTag = std::exchange(nextTag, nextTag + command.sites->tagCount());
      planned->instrumented.push_back(static_cast<uint32_t>(planned->executions.size() - 1));
    });
  }
  return planned;
}

void tellDispatches(const Batch& batch, BatchShaders& shaders, const gpu::DispatchInfo& common) {
  for (const SubmittedCommands& commands : batch.commands) {
    auto* queues = commands.recording ? commands.recording->slots.find<QueuesOfRecording>() : nullptr;
    if (queues && !queues->hasSeveral && common.table != 0) queues->last = common;
    commands.forEach<ShaderOccurrence>([&](CommandId id, const ShaderOccurrence&) {
      const Exchange* exchange = commands.exchangeOf(id);
      if (!exchange || exchange->isShared) return;
      const ShaderExecution& execution = *findCommand(shaders.executions, id);
      gpu::DispatchInfo info = queues && queues->hasSeveral ? queues->last : common;
      info.wanted = common.table != 0 && execution.isInstrumented ? common.wanted | execution.wanted : 0;
      info.firstTag = execution.firstTag;
      info.salt = execution.salt;
      std::memcpy(exchange->memory.mapped, &info, sizeof(info));
    });
  }
}

}  // namespace copyguard
