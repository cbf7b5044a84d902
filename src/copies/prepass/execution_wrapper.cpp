#include "copies/prepass/execution_wrapper.h"

#include "features/shaders/spirv/observation_layout.h"
#include "vulkan/driver/barriers.h"

namespace copyguard {

BufferRange newResults(Arena& arena, const RecordedCall& recorded) {
  const BufferRange results = arena.readback(recorded.layout.bytes);
  headerOf(results) = {.mode = gpu::kModePassThrough, .hostReadsRecords = recorded.hostReadsRecords};
  return results;
}

BufferRange newMail(Arena& arena) {
  const BufferRange mail = arena.readback(sizeof(gpu::Mailbox)).part(0, sizeof(gpu::Mailbox));
  *reinterpret_cast<gpu::Mailbox*>(mail.mapped) = {};
  return mail;
}

Wrapped planWrapper(const Recording& recording, Arena& arena) {
  Wrapped wrapped;
  for (const auto& event : recording.events) {
    const auto* call = std::get_if<CallOccurrence>(&event);
    if (call && call->results) {
      wrapped.calls.push_back({call->results, newResults(arena, *call->recorded), call->hasDoneFlag});
    }
    const auto* dispatch = std::get_if<ShaderOccurrence>(&event);
    if (dispatch && dispatch->mail) wrapped.mail.push_back({dispatch->mail, newMail(arena)});
  }
  return wrapped;
}

void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, const Wrapped& wrapped) {
  fullBarrier(driver, commands);
  for (const WrappedRange& call : wrapped.calls) {
    copyPart(driver, commands, call.outer, call.inner, 0, sizeof(gpu::ResultsHeader));
  }
  for (const WrappedRange& mail : wrapped.mail) copyPart(driver, commands, mail.outer, mail.inner, 0, mail.inner.size);
}

void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, const Wrapped& wrapped) {
  // The host polls `finished`, so that word is copied last.
  constexpr uint64_t kBody = offsetof(gpu::ResultsHeader, checkedExecutionId);
  for (const WrappedRange& call : wrapped.calls) {
    copyPart(driver, commands, call.inner, call.outer, kBody, call.inner.size);
  }
  fullBarrier(driver, commands);
  for (const WrappedRange& call : wrapped.calls) {
    // A later execution that gets no wrapper must not find this tree, which may be freed by then.
    setWord(driver, commands, call.inner.buffer, call.inner.offset + offsetof(gpu::ResultsHeader, mode),
            gpu::kModePassThrough);
    if (call.hasDoneFlag) copyPart(driver, commands, call.inner, call.outer, 0, sizeof(uint32_t));
  }
  // Nor this number.
  for (const WrappedRange& mail : wrapped.mail) setWord(driver, commands, mail.inner.buffer, mail.inner.offset, 0);
  fullBarrier(driver, commands);
}

ExecutionWrapper::ExecutionWrapper(const Driver& driver, BlockPool& pool, const Recording& recording)
    : arena_(pool),
      wrapped_(planWrapper(recording, arena_)),
      commands_(driver, recording.family),
      before_(commands_.record([&](VkCommandBuffer commands) { recordWrapperStart(driver, commands, wrapped_); })),
      after_(commands_.record([&](VkCommandBuffer commands) { recordWrapperEnd(driver, commands, wrapped_); })) {}

}  // namespace copyguard
