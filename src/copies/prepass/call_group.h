// Calls of one kind and size share one pre-pass, unless something between them may write the later records. It is
// recorded before the first call and reads lists to which the later calls are appended. Belongs to one command buffer.
#pragma once

#include "copies/prepass/recorded_call.h"
#include "vulkan/driver/block_pool.h"
#include "vulkan/driver/launcher.h"

namespace copyguard {

class CallGroup {
 public:
  // Calls can share a group if they need the same shader and the same stages of it.
  static constexpr size_t kSizes = 3;
  static constexpr size_t kKinds = 2 * (kSizes * kRecordKinds.size() + 1);
  static size_t kindOf(const RecordedCall& recorded) {
    const uint32_t records = recorded.call.count;
    const size_t size = (records > gpu::kGroupSize ? 1 : 0) + (records > gpu::kLargestChunk ? 1 : 0);
    const size_t ofShader = kSizes * recorded.call.kind().index + size;
    return 2 * (recorded.sharesEmulation ? kSizes * kRecordKinds.size() : ofShader) +
           (recorded.prepassChecksAnnotations ? 1 : 0);
  }

  // Its lists cannot grow, since the command that uploads them comes first. So a group that follows a `full` one has
  // more room. Throws Unavailable.
  CallGroup(const DeviceTraits& traits, Arena& arena, const RecordedCall& first, const CallGroup* full);

  bool hasRoomFor(const RecordedCall& recorded) const { return recorded.chunkCount() <= room_ - info_.chunks.count; }
  void append(const BufferRange& results, const RecordedCall& recorded) noexcept;

  // Before the barrier that precedes the pre-pass.
  void recordUpload(const Driver& driver, VkCommandBuffer commands) const noexcept;
  // The group's pipeline has to be bound, and its first call appended.
  void recordStages(const Launcher& launcher) const noexcept;

  // These three are for a group whose calls share their emulation.
  const BufferRange& infoRange() const { return onDevice_; }
  uint32_t callCount() const { return info_.chunks.count; }
  BufferRange emulation;  // what its first call has set up

 private:
  void appendTo(gpu::TaskList& list, const gpu::Task& task) const;

  uint32_t room_;  // in chunks
  bool hasHostCopy_;
  gpu::CallGroupInfo info_{};
  // That, and then the lists. They are one range if the host can write the device's memory.
  BufferRange mapped_;
  BufferRange onDevice_;
};

}  // namespace copyguard
