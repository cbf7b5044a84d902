// Calls of one kind and size, with no synchronization between them, share one pre-pass. It is recorded before the first
// call and reads lists in mapped memory, to which the later calls are appended. Belongs to one command buffer.
#pragma once

#include "driver/block_pool.h"
#include "driver/launcher.h"
#include "prepass/recorded_call.h"

namespace copyguard {

class CallGroup {
 public:
  // Calls can share a group if they need the same shader and the same stages of it.
  static constexpr size_t kKinds = 14;
  static size_t kindOf(const RecordedCall& recorded) {
    const uint32_t records = recorded.call.count;
    const size_t size = (records > gpu::kGroupSize ? 1 : 0) + (records > gpu::kLargestChunk ? 1 : 0);
    const size_t ofShader = (recorded.image ? 3 : 0) + size;
    return 2 * (recorded.sharesEmulation ? 6 : ofShader) + (recorded.prepassChecksAnnotations ? 1 : 0);
  }

  // These two throw Unavailable.
  explicit CallGroup(Arena& arena);
  void makeRoom(Arena& arena, const RecordedCall& recorded);

  // After makeRoom.
  void append(const BufferRange& results, const RecordedCall& recorded) noexcept;

  // The group's pipeline has to be bound, and its first call appended.
  void recordStages(const Launcher& launcher) const noexcept;

  // These three are for a group whose calls share their emulation.
  const BufferRange& infoRange() const { return info_; }
  uint32_t callCount() const { return info().chunks.count; }
  BufferRange emulation;  // what its first call has set up

 private:
  gpu::CallGroupInfo& info() const { return *reinterpret_cast<gpu::CallGroupInfo*>(info_.mapped); }

  BufferRange info_;
  BufferRange chunkTasks_;
  BufferRange planTasks_;
};

}  // namespace copyguard
