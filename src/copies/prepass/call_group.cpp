#include "copies/prepass/call_group.h"

#include <algorithm>
#include <cstring>

#include "vulkan/driver/barriers.h"

namespace copyguard {
namespace {

constexpr gpu::Groups kNoGroups{0, 1, 1};
constexpr uint32_t kLeastRoom = 128;
constexpr uint32_t kGrowth = 32;
constexpr uint32_t kMostSpareRoom = 1 << 16;

uint32_t roomFor(const RecordedCall& first, uint32_t roomOfLast) {
  return std::max({kLeastRoom, 2 * first.chunkCount(), kGrowth * std::min(roomOfLast, kMostSpareRoom / kGrowth)});
}

}  // namespace

CallGroup::CallGroup(const DeviceTraits& traits, Arena& arena, const RecordedCall& first, const CallGroup* full)
    : room_(roomFor(first, full ? full->room_ : 0)), hasHostCopy_(first.keepsRecordsOnDevice) {
  const uint64_t plansStart = sizeof(info_) + uint64_t{room_} * sizeof(gpu::Task);
  const uint64_t bytes = plansStart + (first.chunkCount() > 1 ? room_ / 2 * sizeof(gpu::Task) : 0);
  mapped_ = arena.take(MemoryKind::Upload, bytes);
  onDevice_ = traits.mapsOwnMemory ? mapped_ : arena.take(MemoryKind::Device, bytes);
  info_ = {{kNoGroups, onDevice_.address + sizeof(info_)},
           {kNoGroups, onDevice_.address + plansStart},
           kNoGroups,
           kNoGroups};
}

void CallGroup::appendTo(gpu::TaskList& list, const gpu::Task& task) const {
  reinterpret_cast<gpu::Task*>(mapped_.mapped + (list.tasks - onDevice_.address))[list.count++] = task;
  list.groups = {std::min(list.count, gpu::kMostGroups), gpu::divideUp(list.count, gpu::kMostGroups), 1};
}

void CallGroup::append(const BufferRange& results, const RecordedCall& recorded) noexcept {
  const uint32_t records = recorded.call.count;
  for (uint32_t chunk = 0; chunk < recorded.chunkCount(); ++chunk) {
    appendTo(info_.chunks, {results.address, chunk, records});
  }
  if (recorded.chunkCount() > 1) appendTo(info_.plans, {results.address, 0, records});
  info_.enterArguments.y = info_.probeArguments.y = info_.chunks.groups.y;
  std::memcpy(mapped_.mapped, &info_, sizeof(info_));
}

void CallGroup::recordUpload(const Driver& driver, VkCommandBuffer commands) const noexcept {
  if (!onDevice_.mapped) copyPart(driver, commands, mapped_, onDevice_, 0, mapped_.size);
}

void CallGroup::recordStages(const Launcher& launcher) const noexcept {
  const auto launch = [&](uint32_t stage, uint64_t groups) {
    launcher.push({onDevice_.address, stage, hasHostCopy_});
    launcher.driver.vk.CmdDispatchIndirect(launcher.commands, onDevice_.buffer, onDevice_.offset + groups);
  };
  launch(gpu::kStageCheck, offsetof(gpu::CallGroupInfo, chunks));
  if (info_.plans.count == 0) return;
  // The shader tells its shape in the same way. On a CPU it plans at the end of the check.
  const bool isGpuShape = launcher.driver.traits.shape.threads > gpu::kGroupSize;
  for (const auto& [stage, groups] : {std::pair(gpu::kStagePlan, offsetof(gpu::CallGroupInfo, plans)),
                                      {gpu::kStageClear, offsetof(gpu::CallGroupInfo, enterArguments)},
                                      {gpu::kStageEnter, offsetof(gpu::CallGroupInfo, enterArguments)},
                                      {gpu::kStageProbe, offsetof(gpu::CallGroupInfo, probeArguments)},
                                      {gpu::kStageSend, offsetof(gpu::CallGroupInfo, chunks)}}) {
    if ((stage == gpu::kStagePlan && !isGpuShape) || (stage == gpu::kStageSend && !hasHostCopy_)) continue;
    stageBarrier(launcher.driver, launcher.commands);
    launch(stage, groups);
  }
}

}  // namespace copyguard
