#include "features/races/shader_needs.h"

#include "copies/submitted/executions.h"
#include "features/races/shader_access.h"

namespace copyguard {
namespace {

bool areOrdered(Usage earlier, const Ordering& ordering, Usage later) {
  return (!isWrite(earlier) && !isWrite(later)) || ordering.isBefore(earlier, later);
}

}  // namespace

ShaderNeeds::ShaderNeeds(const DeviceTraits& traits)
    : ofCopies_{Usage::CopyRead, Usage::CopyWrite}, hasOneQueue_(traits.queueCount == 1) {
  if (traits.khrExtension) ofCopies_.push_back(Usage::RecordsRead);
  if (traits.nvExtension) ofCopies_.push_back(Usage::NvRecordsRead);
}

// Many programs create queues that they never use. One that is used at all is mostly used early.
bool ShaderNeeds::isAlone(const Queue& queue) {
  constexpr uint64_t kEarlyBatches = 64;
  usedQueues_.insert(&queue);
  return hasOneQueue_ || (usedQueues_.size() == 1 && queue.last.serial >= kEarlyBatches);
}

void ShaderNeeds::ask(const Batch& batch, BatchShaders& shaders) {
  using Kind = LoggedCommand::Kind;
  auto& queue = batch.queue->slots.get<OfQueue>();
  if (seen_.covers(queue.lastCopy)) queue.copies.clear();
  if (!isAlone(*batch.queue)) {
    for (const uint32_t index : shaders.instrumented) {
      shaders.executions[index].wanted |= gpu::kNoteReads | gpu::kNoteWrites;
    }
  } else if (!shaders.instrumented.empty()) {
    unasked_.include(batch.id);
  }
  if (shaders.instrumented.empty() && queue.copies.empty() && !hasCalls(batch)) return;
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    const CommandLog& log = commands.recording->slots.at<CommandLog>();
    std::span<const Dependency> rest = log.dependencies;
    for (const LoggedCommand& command : log.commands) {
      if (command.kind == Kind::Shaders) {
        addShaders(queue, *findCommand(shaders.executions, commands.first + command.id));
      }
      if (command.kind == Kind::IndirectCopy) {
        settleBeforeCopy();
        queue = {batch.id};
        for (const Usage usage : ofCopies_) queue.copies.push_back({usage});
      }
      if (command.dependencies == 0) continue;
      pass(open_, rest.first(command.dependencies));
      pass(queue.copies, rest.first(command.dependencies));
      rest = rest.subspan(command.dependencies);
    }
  }
  settleBeforeCopy();
}

void ShaderNeeds::addShaders(const OfQueue& queue, ShaderExecution& execution) {
  if (!execution.isInstrumented) return;
  for (const Usage usage : observedUsagesOf(*execution.command->stage)) {
    const auto isBefore = [&](const Group& copy) { return areOrdered(copy.usage, copy.ordering, usage); };
    if (!std::ranges::all_of(queue.copies, isBefore)) execution.wanted |= noteOf(usage);
    const auto isFresh = [&](const Group& group) { return group.usage == usage && group.ordering == Ordering(); };
    const auto fresh = std::ranges::find_if(open_, isFresh);
    (fresh == open_.end() ? open_.emplace_back(Group{usage}) : *fresh).executions.push_back(&execution);
  }
}

// Whatever orders less than a barrier for all memory is left to the search.
void ShaderNeeds::pass(std::vector<Group>& groups, std::span<const Dependency> dependencies) {
  for (auto group = groups.begin(); group != groups.end();) {
    const Ordering before = group->ordering;
    for (const Dependency& each : dependencies) {
      if (each.event || each.whyAssumed) continue;
      group->ordering.pass(group->usage, {each.source, each.destination, std::nullopt}, before,
                           each.place.kind == Place::Kind::Everywhere);
    }
    const auto alike = std::find_if(groups.begin(), group, [&](const Group& other) {
      return other.usage == group->usage && other.ordering == group->ordering;
    });
    if (alike != group) std::ranges::copy(group->executions, std::back_inserter(alike->executions));
    group = alike != group ? groups.erase(group) : group + 1;
  }
}

void ShaderNeeds::settleBeforeCopy() {
  for (const Group& group : std::exchange(open_, {})) {
    if (std::ranges::all_of(ofCopies_, [&](Usage copy) { return areOrdered(group.usage, group.ordering, copy); })) {
      continue;
    }
    for (ShaderExecution* execution : group.executions) execution->wanted |= noteOf(group.usage);
  }
}

bool ShaderNeeds::mayRaceWithUnasked(const Batch& batch) const {
  if (hasOneQueue_ || !hasCalls(batch)) return false;
  Progress before = seen_;
  before.include(batch.queue->progress);
  before.include(BatchId{batch.id.queue, UINT64_MAX});
  return !before.covers(unasked_);
}

}  // namespace copyguard
