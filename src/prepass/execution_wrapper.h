// A command buffer for simultaneous use has one set of results per call, but many executions. A wrapper gives each
// execution results of its own: it copies their headers in before the command buffer, and the results out after it.
#pragma once

#include "driver/own_commands.h"
#include "prepass/recording.h"

namespace copyguard {

// Results that read as "no address tree yet" until a submission fills their header in.
BufferRange newResults(Arena& arena, const RecordedCall& recorded);

struct WrappedCall {
  BufferRange inner;
  BufferRange outer;
  bool hasDoneFlag;
};

// One for each CallOccurrence in `recording` that has results, in order. Throws Unavailable.
std::vector<WrappedCall> planWrappedCalls(const Recording& recording, Arena& arena);
void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, std::span<const WrappedCall> wrappedCalls);
void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, std::span<const WrappedCall> wrappedCalls);

// The wrapper of a primary: two command buffers of ours, submitted around it, or around all the command buffers that
// share a render pass with it. They are never recorded again, so a wrapper can be reused as soon as its results are
// read. It is destroyed with the recording, which is idle by then.
class ExecutionWrapper {
 public:
  // Throws Unavailable.
  ExecutionWrapper(const Driver& driver, BlockPool& pool, const Recording& recording);

  VkCommandBuffer before() const { return before_; }
  VkCommandBuffer after() const { return after_; }
  std::span<const WrappedCall> wrappedCalls() const { return wrappedCalls_; }

 private:
  Arena arena_;
  std::vector<WrappedCall> wrappedCalls_;
  OwnCommands commands_;
  VkCommandBuffer before_;
  VkCommandBuffer after_;
};

}  // namespace copyguard
