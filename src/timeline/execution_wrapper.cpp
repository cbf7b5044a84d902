#include "timeline/execution_wrapper.h"

#include <cstring>
#include <unordered_set>

#include "vulkan/driver/barriers.h"

namespace copyguard {

std::vector<Exchange> planWrapper(std::span<const Exchange> inner, Arena& arena) {
  std::vector<Exchange> outer(inner.begin(), inner.end());
  for (Exchange& each : outer) {
    each.memory = arena.readback(each.memory.size).part(0, each.memory.size);
    std::memset(each.memory.mapped, 0, each.inputBytes);
    std::memcpy(each.memory.mapped + each.switchOffset, &each.switchedOff, sizeof(each.switchedOff));
  }
  return outer;
}

void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, std::span<const Exchange> inner,
                        std::span<const Exchange> outer) {
  fullBarrier(driver, commands);
  // Shared memory is listed once for each execution, and two writes to it would race.
  std::unordered_set<const std::byte*> written;
  for (size_t i = inner.size(); i-- > 0;) {
    if (inner[i].isShared && !written.insert(inner[i].memory.mapped).second) continue;
    copyPart(driver, commands, outer[i].memory, inner[i].memory, 0, inner[i].inputBytes);
  }
  fullBarrier(driver, commands);
}

void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, std::span<const Exchange> inner,
                      std::span<const Exchange> outer) {
  for (size_t i = 0; i < inner.size(); ++i) {
    const Exchange& each = inner[i];
    if (each.outputStart != 0) {
      copyPart(driver, commands, each.memory, outer[i].memory, each.outputStart, each.memory.size);
    }
  }
  fullBarrier(driver, commands);
  std::unordered_set<const std::byte*> written;
  for (size_t i = 0; i < inner.size(); ++i) {
    const Exchange& each = inner[i];
    // A later execution that gets no wrapper must not find this input, which may point to memory that is freed by then.
    if (!each.isShared || written.insert(each.memory.mapped).second) {
      setWord(driver, commands, each.memory.buffer, each.memory.offset + each.switchOffset, each.switchedOff);
    }
    // The host polls that word, so it is copied last.
    if (each.startsWithCheckpoint) copyPart(driver, commands, each.memory, outer[i].memory, 0, sizeof(uint32_t));
  }
  fullBarrier(driver, commands);
}

ExecutionWrapper::ExecutionWrapper(const Driver& driver, BlockPool& pool, uint32_t family,
                                   std::span<const Exchange> inner)
    : arena(pool),
      exchanges(planWrapper(inner, arena)),
      commands(driver, family),
      before(commands.record([&](VkCommandBuffer own) { recordWrapperStart(driver, own, inner, exchanges); })),
      after(commands.record([&](VkCommandBuffer own) { recordWrapperEnd(driver, own, inner, exchanges); })) {}

}  // namespace copyguard
