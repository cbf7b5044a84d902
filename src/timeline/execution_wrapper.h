// A command buffer for simultaneous use has its memory once, but many executions. A wrapper gives each execution memory
// of its own, which it copies in before the command buffer and out after it.
#pragma once

#include <span>

#include "vulkan/driver/block_pool.h"
#include "vulkan/driver/own_commands.h"

namespace copyguard {

// Mapped memory that the host fills in for each execution of one command, and may read afterwards.
struct Exchange {
  BufferRange memory;
  uint32_t inputBytes = 0;   // at its start
  uint32_t outputStart = 0;  // 0 if there is no output
  // With this value in the input's word at this offset, the command of ours does nothing.
  uint32_t switchOffset = 0;
  uint32_t switchedOff = 0;
  bool startsWithCheckpoint = false;
  bool isShared = false;  // with other executions of its secondary in the same primary
  uint32_t id = 0;        // of the command
};

// Exchanges like `inner` in memory of their own, switched off. Throws Unavailable.
std::vector<Exchange> planWrapper(std::span<const Exchange> inner, Arena& arena);
void recordWrapperStart(const Driver& driver, VkCommandBuffer commands, std::span<const Exchange> inner,
                        std::span<const Exchange> outer);
void recordWrapperEnd(const Driver& driver, VkCommandBuffer commands, std::span<const Exchange> inner,
                      std::span<const Exchange> outer);

// The wrapper of a primary: two command buffers of ours. They are never recorded again, so a wrapper can be reused as
// soon as its batch is gone. It is destroyed with the recording, which is idle by then.
struct ExecutionWrapper {
  // Throws Unavailable.
  ExecutionWrapper(const Driver& driver, BlockPool& pool, uint32_t family, std::span<const Exchange> inner);

  Arena arena;
  const std::vector<Exchange> exchanges;
  OwnCommands commands;
  VkCommandBuffer before;
  VkCommandBuffer after;
};

}  // namespace copyguard
