#include "features/shaders/batch_planner.h"

namespace copyguard {
namespace {

class BatchPlanner {
 public:
  BatchPlanner(const SegmentTree& tree, const WatchedBuffers& watched, uint32_t queue)
      : planned_(std::make_shared<BatchShaders>(BatchShaders{.tree = tree})), watched_(watched), queue_(queue) {}

  std::shared_ptr<BatchShaders> plan(const Batch& batch) {
    for (const SubmittedCommands& commands : batch.commands) {
      commands.forEach<ShaderOccurrence>([&](CommandId id, const ShaderOccurrence& occurrence) {
        add(id, occurrence.command);
        // Executions that share their DispatchInfo would get the same number.
        if (const Exchange* info = commands.exchangeOf(id); info && !info->isShared) post(info->memory);
      });
    }
    return planned_;
  }

 private:
  void add(CommandId id, const std::shared_ptr<const ShaderCommand>& command) {
    planned_->executions.push_back({id, command});
    for (const BoundSets::Entry& entry : command->sets.entries()) {
      if (entry.set && !planned_->sets.contains(entry.set.get())) {
        planned_->sets[entry.set.get()] = entry.set->snapshot();
      }
    }
  }

  // For the last execution.
  void post(const BufferRange& info) {
    auto& infoSlot = *reinterpret_cast<gpu::DispatchInfo*>(info.mapped) = {};
    if (queue_ == 0 || planned_->instrumented.size() == gpu::kMostDispatches) return;
    ShaderExecution& execution = planned_->executions.back();
    execution.sites = execution.command->computeStage().sites;
    planned_->instrumented.push_back(static_cast<uint32_t>(planned_->executions.size() - 1));
    infoSlot = {queue_ << 16 | static_cast<uint32_t>(planned_->instrumented.size()),
                watchedBuffersOf(*execution.command)};
  }

  uint32_t watchedBuffersOf(const ShaderCommand& command) {
    uint32_t bits = 0;
    const auto& resources = command.computeStage().resources.bound;
    for (uint32_t index = 0; index < resources.size(); ++index) {
      if (!resources[index].isBlock || !resources[index].uses.write) continue;
      const BoundArray array = planned_->arrayOf(command, resources[index]);
      const auto [known, isNew] = watchedBits_.try_emplace({array.identity(), index});
      for (uint32_t element = 0; isNew && element < array.size(); ++element) {
        forEachPart(planned_->tree, array[element], 0, VK_WHOLE_SIZE,
                    [&, &own = known->second](const BufferPart& part) {
                      if (watched_.meets(part.extent)) own |= gpu::descriptorBit(index, element);
                    });
      }
      bits |= known->second;
    }
    return bits;
  }

  const std::shared_ptr<BatchShaders> planned_;
  const WatchedBuffers& watched_;
  const uint32_t queue_;
  std::map<std::pair<BoundArray::Identity, uint32_t>, uint32_t> watchedBits_;  // by array and resource
};

}  // namespace

std::vector<uint32_t> infoSlotsOf(const Batch& batch) {
  std::vector<uint32_t> infoSlots;
  for (const SubmittedCommands& commands : batch.commands) {
    commands.forEach<ShaderOccurrence>([&](CommandId id, const ShaderOccurrence& occurrence) {
      const Exchange* info = findCommand(commands.recording->exchanges, id - commands.first);
      if (info && !info->isShared) infoSlots.push_back(occurrence.command->infoSlot);
    });
  }
  std::ranges::sort(infoSlots);
  infoSlots.erase(std::ranges::unique(infoSlots).begin(), infoSlots.end());
  return infoSlots;
}

std::shared_ptr<BatchShaders> planShaders(const Batch& batch, const SegmentTree& tree, const WatchedBuffers& watched,
                                          uint32_t queue) {
  return BatchPlanner(tree, watched, queue).plan(batch);
}

}  // namespace copyguard
