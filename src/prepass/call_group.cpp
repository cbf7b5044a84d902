#include "prepass/call_group.h"

#include <algorithm>

#include "driver/barriers.h"

namespace copyguard {
namespace {

constexpr gpu::Groups kNoGroups{0, 1, 1};

void makeRoomIn(Arena& arena, gpu::TaskList& list, BufferRange& tasks, uint32_t more) {
  const uint64_t bytes = (uint64_t{list.count} + more) * sizeof(gpu::Task);
  if (bytes <= tasks.size) return;
  const BufferRange larger = arena.readback(std::max(bytes, 2 * tasks.size));
  std::copy_n(tasks.mapped, list.count * sizeof(gpu::Task), larger.mapped);
  tasks = larger;
  list.tasks = tasks.address;
}

void appendTo(gpu::TaskList& list, const BufferRange& tasks, const gpu::Task& task) {
  reinterpret_cast<gpu::Task*>(tasks.mapped)[list.count++] = task;
  list.groups = {std::min(list.count, gpu::kMostGroups), gpu::divideUp(list.count, gpu::kMostGroups), 1};
}

}  // namespace

CallGroup::CallGroup(Arena& arena) : info_(arena.readback(sizeof(gpu::CallGroupInfo))) {
  info() = {{kNoGroups}, {kNoGroups}, kNoGroups, kNoGroups};
}

void CallGroup::makeRoom(Arena& arena, const RecordedCall& recorded) {
  makeRoomIn(arena, info().chunks, chunkTasks_, recorded.chunkCount());
  if (recorded.chunkCount() > 1) makeRoomIn(arena, info().plans, planTasks_, 1);
}

void CallGroup::append(const BufferRange& results, const RecordedCall& recorded) noexcept {
  const uint32_t records = recorded.call.count;
  gpu::CallGroupInfo& group = info();
  for (uint32_t chunk = 0; chunk < recorded.chunkCount(); ++chunk) {
    appendTo(group.chunks, chunkTasks_, {results.address, chunk, records});
  }
  if (recorded.chunkCount() > 1) appendTo(group.plans, planTasks_, {results.address, 0, records});
  group.enterArguments.y = group.probeArguments.y = group.chunks.groups.y;
}

void CallGroup::recordStages(const Launcher& launcher) const noexcept {
  const auto launch = [&](uint32_t stage, uint64_t groups) {
    launcher.push({info_.address, stage});
    launcher.driver.vk.CmdDispatchIndirect(launcher.commands, info_.buffer, info_.offset + groups);
  };
  launch(gpu::kStageCheck, offsetof(gpu::CallGroupInfo, chunks));
  if (info().plans.count == 0) return;
  // The shader tells its shape in the same way. On a CPU it plans at the end of the check.
  const bool isGpuShape = launcher.driver.traits.shape.threads > gpu::kGroupSize;
  for (const auto& [stage, groups] : {std::pair(gpu::kStagePlan, offsetof(gpu::CallGroupInfo, plans)),
                                      {gpu::kStageClear, offsetof(gpu::CallGroupInfo, enterArguments)},
                                      {gpu::kStageEnter, offsetof(gpu::CallGroupInfo, enterArguments)},
                                      {gpu::kStageProbe, offsetof(gpu::CallGroupInfo, probeArguments)}}) {
    if (stage == gpu::kStagePlan && !isGpuShape) continue;
    stageBarrier(launcher.driver, launcher.commands);
    launch(stage, groups);
  }
}

}  // namespace copyguard
