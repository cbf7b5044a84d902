// The barriers that order our commands against the application's, and the small transfers that go between them.
#pragma once

#include "driver/block_pool.h"
#include "driver/driver.h"

namespace copyguard {

// Chains onto any barrier, event or semaphore of the application, whichever stage it names, and is valid on every
// queue. The host stage covers trees that were written after the submission, and results that are read by polling.
inline void fullBarrier(const Driver& driver, VkCommandBuffer commands) {
  constexpr VkPipelineStageFlags kStages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT;
  const VkMemoryBarrier barrier{
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT};
  driver.vk.CmdPipelineBarrier(commands, kStages, kStages, 0, 1, &barrier, 0, nullptr, 0, nullptr);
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
  const VkMemoryBarrier barrier{
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_SHADER_WRITE_BIT | VK_ACCESS_INDIRECT_COMMAND_READ_BIT};
  driver.vk.CmdPipelineBarrier(commands, kStages, kStages, 0, 1, &barrier, 0, nullptr, 0, nullptr);
}

}  // namespace copyguard
