#include "prepass/execution_wrapper.h"

#include "driver/barriers.h"

namespace copyguard {
namespace {

void copyPart(const Driver& driver, VkCommandBuffer commands, const BufferRange& from, const BufferRange& to,
              uint64_t start, uint64_t end) {
  const VkBufferCopy region{from.offset + start, to.offset + start, end - start};
  driver.vk.CmdCopyBuffer(commands, from.buffer, to.buffer, 1, &region);
}

}  // namespace

BufferRange newResults(Arena& arena, const RecordedCall& recorded) {
  const BufferRange results = arena.readback(recorded.layout.bytes);
  headerOf(results) = {.mode = gpu::kModePassThrough};
  return results;
}

std::vector<WrappedCall> planWrappedCalls(const Recording& recording, Arena& arena) {
  std::vector<WrappedCall> wrappedCalls;
  for (const auto& event : recording.events) {
    const auto* occurrence = std::get_if<CallOccurrence>(&event);
    if (occurrence && occurrence->results) {
      wrappedCalls.push_back({occurrence->results, newResults(arena, *occurrence->recorded), occurrence->hasDoneFlag});
    }
  }
  return wrappedCalls;
}

void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, std::span<const WrappedCall> wrappedCalls) {
  fullBarrier(driver, commands);
  for (const WrappedCall& wrapped : wrappedCalls) {
    copyPart(driver, commands, wrapped.outer, wrapped.inner, 0, sizeof(gpu::ResultsHeader));
  }
}

void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, std::span<const WrappedCall> wrappedCalls) {
  // The host polls `finished`, so that word is copied last.
  constexpr uint64_t kBody = offsetof(gpu::ResultsHeader, checkedExecutionId);
  for (const WrappedCall& wrapped : wrappedCalls) {
    copyPart(driver, commands, wrapped.inner, wrapped.outer, kBody, wrapped.inner.size);
  }
  fullBarrier(driver, commands);
  for (const WrappedCall& wrapped : wrappedCalls) {
    // A later execution that gets no wrapper must not find this tree, which may be freed by then.
    setWord(driver, commands, wrapped.inner.buffer, wrapped.inner.offset + offsetof(gpu::ResultsHeader, mode),
            gpu::kModePassThrough);
    if (wrapped.hasDoneFlag) copyPart(driver, commands, wrapped.inner, wrapped.outer, 0, sizeof(uint32_t));
  }
  fullBarrier(driver, commands);
}

ExecutionWrapper::ExecutionWrapper(const Driver& driver, BlockPool& pool, const Recording& recording)
    : arena_(pool),
      wrappedCalls_(planWrappedCalls(recording, arena_)),
      commands_(driver, recording.family),
      before_(commands_.record([&](VkCommandBuffer commands) { recordWrapperStart(driver, commands, wrappedCalls_); })),
      after_(commands_.record([&](VkCommandBuffer commands) { recordWrapperEnd(driver, commands, wrappedCalls_); })) {}

}  // namespace copyguard
