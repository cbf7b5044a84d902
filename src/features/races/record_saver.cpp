#include "features/races/record_saver.h"

#include <algorithm>

#include "embedded/save_records.h"
#include "timeline/checkpoint.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace gpu {
#include "features/races/shaders/save_layout.glsl"
}  // namespace gpu

namespace {

constexpr Shader kSaveShader{embedded::save_records};

gpu::TaskList& tasksOf(const BufferRange& list) { return *reinterpret_cast<gpu::TaskList*>(list.mapped); }

}  // namespace

RecordSaver::RecordSaver(const RecordingPoint& point)
    : list(point.arena.take(MemoryKind::Upload, sizeof(gpu::TaskList))),
      taskRecords(point.driver.traits.shape.chunkRecords) {
  tasksOf(list) = {{0, 1, 1}};
  recordOwnDispatch(point.driver, point.pipelines, point.state, point.commands, kSaveShader, {list.address},
                    [&] { point.driver.vk.CmdDispatchIndirect(point.commands, list.buffer, list.offset); });
}

void RecordSaver::clear(bool exclusive) {
  if (memory) tasksOf(list).groups.x = 0;
  memory.reset();
  isExclusive = exclusive;
}

std::vector<uint64_t> RecordSaver::fill(BlockPool& pool, std::span<const CopyCall* const> calls) {
  uint32_t taskCount = 0;
  for (const CopyCall* call : calls) taskCount += gpu::divideUp(call->count, taskRecords);
  uint64_t bytes = gpu::kSaveTasksOffset + taskCount * sizeof(gpu::SaveTask);
  std::vector<uint64_t> offsets;
  for (const CopyCall* call : calls) {
    offsets.push_back(bytes);
    bytes += uint64_t{call->count} * call->recordSize();
  }
  memory = pool.acquire(MemoryKind::Readback, bytes);
  Checkpoint(*memory).clear();
  auto* task = reinterpret_cast<gpu::SaveTask*>(memory->mapped + gpu::kSaveTasksOffset);
  for (size_t i = 0; i < calls.size(); ++i) {
    const CopyCall& call = *calls[i];
    for (uint32_t first = 0; first < call.count; first += taskRecords) {
      *task++ = {call.records.address + first * call.records.stride, call.records.stride,
                 memory->address + offsets[i] + uint64_t{first} * call.recordSize(),
                 std::min(call.count - first, taskRecords), call.recordSize() / 4};
    }
  }
  gpu::TaskList& tasks = tasksOf(list);
  tasks.tasks = memory->address;
  tasks.count = taskCount;
  std::atomic_ref(tasks.groups.x).store(std::min(taskCount, gpu::kMostGroups), std::memory_order_release);
  return offsets;
}

}  // namespace copyguard
