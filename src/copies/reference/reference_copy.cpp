#include "copies/reference/reference_copy.h"

#include <algorithm>
#include <utility>

#include "vulkan/driver/application_state.h"
#include "vulkan/driver/barriers.h"

namespace copyguard {
namespace {

template <typename T>
VkDeviceAddress putInArena(Arena& arena, const std::vector<T>& elements) {
  if (elements.empty()) return 0;
  const BufferRange memory = arena.take(MemoryKind::Upload, elements.size() * sizeof(T));
  std::ranges::copy(elements, reinterpret_cast<T*>(memory.mapped));
  return memory.address;
}

const Shader& copierOf(const RecordedCall& recorded, Workspace purpose, bool stores, bool ofGroup) {
  if (recorded.image) return stores ? kStoreTexelsShader : kCopyImageShader;
  if (purpose == Workspace::Verification) return kCompareMemoryShader;
  return ofGroup ? kCopyGroupShader : kCopyMemoryShader;
}

uint64_t listBytes(uint64_t records) { return gpu::kSizeClasses * records * sizeof(uint32_t); }

// What is reset before the records are sorted.
struct Classes {
  std::array<gpu::SizeClass, gpu::kSizeClasses> bySize;
  uint32_t view;
};
static_assert(offsetof(Classes, view) == gpu::kViewOffset);

}  // namespace

ReferenceCopy::ReferenceCopy(const RecordingPoint& where, const RecordedCall& recorded, Workspace purpose,
                             CallGroup* group)
    : point(where),
      storage(purpose == Workspace::Emulation ? StorageImage::make(where, recorded) : nullptr),
      group_(group ? group->infoRange() : BufferRange()),
      copier_(copierOf(recorded, purpose, storage != nullptr, group != nullptr)),
      launcher_{where.driver, where.commands, where.pipelines.prepareFor(where.state)},
      info_(where.arena.readback(sizeof(gpu::ReferenceInfo))) {
  const bool verifies = purpose == Workspace::Verification;
  const uint32_t count = group ? gpu::kGroupSize : recorded.call.count;
  if (recorded.image && !storage) image.emplace(point.driver, recorded, verifies);
  const uint64_t imageBytes = image ? image->plan().bytes : 0;
  const uint64_t noteBytes = image ? roundUp(imageBytes / 4, 8) + 8 : uint64_t{count} * 8 * gpu::kMarginWords;
  const std::array<std::pair<BufferRange*, uint64_t>, 4> parts{{{&staged, imageBytes},
                                                                {&found, verifies ? imageBytes : 0},
                                                                {&notes, verifies ? noteBytes : 0},
                                                                {&classes_, sizeof(Classes) + listBytes(count)}}};
  uint64_t used = 0;
  for (const auto& [range, bytes] : parts) used += bytes;
  const BufferRange workspace = point.arena.workspace(purpose, used);
  used = 0;
  for (const auto& [range, bytes] : parts) *range = workspace.part(std::exchange(used, used + bytes), bytes);
  info() = {.call = callInfoOf(recorded.call),
            .classes = classes_.address,
            .lists = classes_.address + sizeof(Classes),
            .group = group_.address,
            .staged = staged.address,
            .found = found.address,
            .notes = notes.address};
  info().call.count = count;
  if (recorded.image) {
    const BufferRange constants = point.arena.take(MemoryKind::Upload, imageConstantsBytes(recorded));
    writeImageConstants(recorded, constants.mapped, constants.address, info().call);
  }
  if (image) {
    info().targets = putInArena(point.arena, image->plan().targets);
    info().areas = putInArena(point.arena, image->plan().areas);
  }
  if (storage) {
    info().targets = putInArena(point.arena, storage->targets());
    storageLayout_ = point.pipelines.storageLayouts().pipeline;
    point.arena.keep(storage);
  }
  use(copier_);
  if (group) group->emulation = info_;
}

void ReferenceCopy::makeRoomForCall(Arena& arena, const CallGroup& group) {
  auto& info = *reinterpret_cast<gpu::ReferenceInfo*>(group.emulation.mapped);
  if (uint64_t{group.callCount() + 1} * gpu::kGroupSize <= info.call.count) return;
  if (info.call.count > UINT32_MAX / 2) throw Unavailable("too many calls follow each other with no barrier");
  info.lists = arena.scratch(listBytes(uint64_t{2} * info.call.count)).address;
  info.call.count *= 2;
}

void ReferenceCopy::use(const Shader& shader) {
  pipelines_[&shader] = point.pipelines.pipeline(shader, !launcher_.layout);
}

void ReferenceCopy::dispatch(const Shader& shader, uint32_t stage, uint64_t threads, uint32_t part) const {
  launcher_.bind(pipelines_.at(&shader));
  launcher_.push({info_.address, stage, part});
  // Fewer workgroups make fewer atomics, where each ends with some. But no thread is to loop for long.
  constexpr uint64_t kEnoughGroups = 2048;
  constexpr uint64_t kMostRounds = 64;
  const uint64_t forOneRound = roundUp(threads, gpu::kGroupSize) / gpu::kGroupSize;
  const uint64_t groups =
      std::min(forOneRound, std::clamp<uint64_t>(forOneRound / kMostRounds, kEnoughGroups, gpu::kMostGroups));
  point.driver.vk.CmdDispatch(point.commands, static_cast<uint32_t>(groups), 1, 1);
}

void ReferenceCopy::dispatchOverRecords(uint32_t view) const {
  const VkuDeviceDispatchTable& vk = point.driver.vk;
  Classes empty{.view = view};
  empty.bySize.fill({.one = 1});
  vk.CmdUpdateBuffer(point.commands, classes_.buffer, classes_.offset, sizeof(empty), &empty);
  fullBarrier(point.driver, point.commands);
  if (storage) storage->bind(point.commands, storageLayout_, view);
  if (group_) {
    launcher_.bind(pipelines_.at(&copier_));
    launcher_.push({info_.address, gpu::kStageSort});
    vk.CmdDispatchIndirect(point.commands, group_.buffer, group_.offset + offsetof(gpu::CallGroupInfo, chunks));
  } else {
    dispatch(copier_, gpu::kStageSort, info().call.count);
  }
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
