// A dispatch of ours before one of the application's, which saves the records of later calls. It has no workgroups,
// unless a submission finds a call that no barrier protects from that dispatch. Once recorded, it is used under the
// timeline's event lock.
#pragma once

#include "vulkan/driver/recording_point.h"
#include "vulkan/objects/copy_call.h"

namespace copyguard {

struct RecordSaver {
  // Throws Unavailable, before it has recorded anything.
  explicit RecordSaver(const RecordingPoint& point);

  // Before each execution. `exclusive` says that no other can be running.
  void clear(bool exclusive);
  // Returns where in `memory` the records of each call will be, without their padding. Throws Unavailable.
  std::vector<uint64_t> fill(BlockPool& pool, std::span<const CopyCall* const> calls);

  BufferRange list;
  uint32_t taskRecords;                       // of one workgroup
  std::shared_ptr<const BufferRange> memory;  // a Checkpoint, the tasks, and the records
  bool isExclusive = false;
};

}  // namespace copyguard
