// The pre-pass of a run: calls of one kind and size with no synchronization between them. It is recorded before the
// first call and reads lists in mapped memory, to which the later calls are appended. Belongs to one command buffer.
#pragma once

#include "prepass/block_pool.h"
#include "prepass/launcher.h"

namespace copyguard {

class CallRun {
 public:
  // These two throw Unavailable.
  CallRun(Arena& arena, Shader shader);
  void makeRoom(Arena& arena, uint32_t records);

  // After makeRoom.
  void append(const BufferRange& results, uint32_t records) noexcept;

  // With the run's pipeline bound.
  void recordStages(const Launcher& launcher) const noexcept;

 private:
  gpu::RunInfo& info() const { return *reinterpret_cast<gpu::RunInfo*>(info_.mapped); }

  Shader shader_;
  BufferRange info_;
  BufferRange chunkTasks_;
  BufferRange planTasks_;
};

}  // namespace copyguard
