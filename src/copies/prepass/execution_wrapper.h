// A command buffer for simultaneous use has one set of results per call, but many executions. A wrapper gives each
// execution results of its own: it copies their headers in before the command buffer, and the results out after it. It
// also copies in the mail for each instrumented dispatch.
#pragma once

#include "copies/prepass/recording.h"
#include "vulkan/driver/own_commands.h"

namespace copyguard {

// Results that read as "no address tree yet" until a submission fills their header in.
BufferRange newResults(Arena& arena, const RecordedCall& recorded);

// Mail that has its dispatch go unobserved until a submission fills it in.
BufferRange newMail(Arena& arena);

struct WrappedRange {
  BufferRange inner;
  BufferRange outer;
  bool hasDoneFlag;
};

struct Wrapped {
  bool isEmpty() const { return calls.empty() && mail.empty(); }

  std::vector<WrappedRange> calls;  // one for each CallOccurrence that has results, in order
  std::vector<WrappedRange> mail;   // the same for each ShaderOccurrence that has mail
};

// Throws Unavailable.
Wrapped planWrapper(const Recording& recording, Arena& arena);
void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, const Wrapped& wrapped);
void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, const Wrapped& wrapped);

// The wrapper of a primary: two command buffers of ours, submitted around it, or around all the command buffers that
// share a render pass with it. They are never recorded again, so a wrapper can be reused as soon as its results are
// read. It is destroyed with the recording, which is idle by then.
class ExecutionWrapper {
 public:
  // Throws Unavailable.
  ExecutionWrapper(const Driver& driver, BlockPool& pool, const Recording& recording);

  VkCommandBuffer before() const { return before_; }
  VkCommandBuffer after() const { return after_; }
  const Wrapped& wrapped() const { return wrapped_; }

 private:
  Arena arena_;
  Wrapped wrapped_;
  OwnCommands commands_;
  VkCommandBuffer before_;
  VkCommandBuffer after_;
};

}  // namespace copyguard
