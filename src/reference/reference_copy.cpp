#include "reference/reference_copy.h"

#include <algorithm>
#include <utility>

#include "driver/application_state.h"
#include "driver/barriers.h"

namespace copyguard {
namespace {

template <typename T>
VkDeviceAddress putInArena(Arena& arena, const std::vector<T>& elements) {
  if (elements.empty()) return 0;
  const BufferRange memory = arena.readback(elements.size() * sizeof(T));
  std::ranges::copy(elements, reinterpret_cast<T*>(memory.mapped));
  return memory.address;
}

}  // namespace

ReferenceCopy::ReferenceCopy(const RecordingPoint& where, const RecordedCall& recorded, Workspace purpose)
    : point(where),
      copier_(recorded.image ? kCopyImageShader : kCopyMemoryShader),
      launcher_{where.driver, where.commands, where.pipelines.prepareFor(where.state)},
      info_(where.arena.readback(sizeof(gpu::ReferenceInfo))) {
  const bool verifies = purpose == Workspace::Verification;
  const uint64_t count = recorded.call.count;
  if (recorded.image) image.emplace(point.driver, recorded, verifies);
  const uint64_t imageBytes = image ? image->plan().bytes : 0;
  const uint64_t noteBytes = image ? roundUp(imageBytes / 4, 8) + 8 : count * 8 * gpu::kMarginWords;
  const std::array<std::pair<BufferRange*, uint64_t>, 4> parts{
      {{&staged, imageBytes},
       {&found, verifies ? imageBytes : 0},
       {&notes, verifies ? noteBytes : 0},
       {&classes_, gpu::kClassListsOffset + gpu::kSizeClasses * count * sizeof(uint32_t)}}};
  uint64_t used = 0;
  for (const auto& [range, bytes] : parts) used += bytes;
  const BufferRange workspace = point.arena.workspace(purpose, used);
  used = 0;
  for (const auto& [range, bytes] : parts) *range = workspace.part(std::exchange(used, used + bytes), bytes);
  info() = {.call = callInfoOf(recorded.call),
            .classes = classes_.address,
            .staged = staged.address,
            .found = found.address,
            .notes = notes.address};
  if (image) {
    const BufferRange constants = point.arena.readback(imageConstantsBytes(recorded));
    writeImageConstants(recorded, constants.mapped, constants.address, info().call);
    info().targets = putInArena(point.arena, image->plan().targets);
    info().areas = putInArena(point.arena, image->plan().areas);
  }
  use(copier_);
}

void ReferenceCopy::use(const Shader& shader) {
  pipelines_[&shader] = point.pipelines.pipeline(shader, !launcher_.layout);
}

void ReferenceCopy::dispatch(const Shader& shader, uint32_t stage, uint64_t threads, uint32_t part) const {
  launcher_.bind(pipelines_.at(&shader));
  launcher_.push({info_.address, stage, part});
  const uint64_t groups = std::min<uint64_t>(roundUp(threads, gpu::kGroupSize) / gpu::kGroupSize, gpu::kMostGroups);
  point.driver.vk.CmdDispatch(point.commands, static_cast<uint32_t>(groups), 1, 1);
}

void ReferenceCopy::dispatchOverRecords() const {
  const VkuDeviceDispatchTable& vk = point.driver.vk;
  std::array<gpu::SizeClass, gpu::kSizeClasses> empty{};
  empty.fill({.one = 1});
  vk.CmdUpdateBuffer(point.commands, classes_.buffer, classes_.offset, sizeof(empty), empty.data());
  fullBarrier(point.driver, point.commands);
  dispatch(copier_, gpu::kStageSort, info().call.count);
  stageBarrier(point.driver, point.commands);
  for (uint32_t number = 0; number < gpu::kSizeClasses; ++number) {
    launcher_.push({info_.address, gpu::kStagePieces, number});
    vk.CmdDispatchIndirect(point.commands, classes_.buffer, classes_.offset + number * sizeof(gpu::SizeClass));
  }
}

void ReferenceCopy::open() const {
  fullBarrier(point.driver, point.commands);
  setStateAside(point.driver, point.commands, point.state);
}

void ReferenceCopy::close() const {
  restoreState(point.driver, point.commands, point.state);
  fullBarrier(point.driver, point.commands);
}

}  // namespace copyguard
