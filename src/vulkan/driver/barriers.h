// The barriers that order our commands against the application's, and the small transfers that go between them.
#pragma once

#include "vulkan/driver/block_pool.h"
#include "vulkan/driver/driver.h"

namespace copyguard {

struct BarrierSide {
  VkPipelineStageFlags stages;
  VkAccessFlags accesses;
};

inline void memoryBarrier(const Driver& driver, VkCommandBuffer commands, BarrierSide from, BarrierSide to) {
  const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, from.accesses, to.accesses};
  driver.vk.CmdPipelineBarrier(commands, from.stages, to.stages, 0, 1, &barrier, 0, nullptr, 0, nullptr);
}

// Chains onto any barrier, event or semaphore of the application, whichever stage it names, and is valid on every
// queue. The host stage covers trees that were written after the submission, and results that are read by polling.
inline constexpr VkPipelineStageFlags kEveryStage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT;

inline void fullBarrier(const Driver& driver, VkCommandBuffer commands) {
  memoryBarrier(driver, commands, {kEveryStage, VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_WRITE_BIT},
                {kEveryStage, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT});
}

// The application's own barrier for the records may be missing, or may come later if calls share the pre-pass. The
// transfer is that of a checkpoint.
inline void barrierBeforePrepass(const Driver& driver, VkCommandBuffer commands) {
  memoryBarrier(
      driver, commands,
      {kEveryStage, VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_SHADER_WRITE_BIT | VK_ACCESS_TRANSFER_WRITE_BIT |
                        VK_ACCESS_HOST_WRITE_BIT},
      {VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT | VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT | VK_PIPELINE_STAGE_TRANSFER_BIT,
       VK_ACCESS_INDIRECT_COMMAND_READ_BIT | VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_SHADER_WRITE_BIT |
           VK_ACCESS_TRANSFER_WRITE_BIT});
}

// Without synchronization2, only ALL_COMMANDS names the stage that reads the records.
inline void barrierAfterPrepass(const Driver& driver, VkCommandBuffer commands) {
  memoryBarrier(
      driver, commands, {VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_WRITE_BIT},
      {kEveryStage, VK_ACCESS_INDIRECT_COMMAND_READ_BIT | VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_HOST_READ_BIT});
}

// In Vulkan 1.0 a transfer-only queue cannot fill.
inline void setWord(const Driver& driver, VkCommandBuffer commands, VkBuffer buffer, uint64_t offset, uint32_t value) {
  if (driver.traits.apiVersion >= VK_API_VERSION_1_1) {
    driver.vk.CmdFillBuffer(commands, buffer, offset, sizeof(value), value);
  } else {
    driver.vk.CmdUpdateBuffer(commands, buffer, offset, sizeof(value), &value);
  }
}

inline void copyPart(const Driver& driver, VkCommandBuffer commands, const BufferRange& from, const BufferRange& to,
                     uint64_t start, uint64_t end) {
  const VkBufferCopy region{from.offset + start, to.offset + start, end - start};
  driver.vk.CmdCopyBuffer(commands, from.buffer, to.buffer, 1, &region);
}

inline void stageBarrier(const Driver& driver, VkCommandBuffer commands) {
  constexpr VkPipelineStageFlags kStages = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT | VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT;
  memoryBarrier(
      driver, commands, {VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_WRITE_BIT},
      {kStages, VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_SHADER_WRITE_BIT | VK_ACCESS_INDIRECT_COMMAND_READ_BIT});
}

}  // namespace copyguard
