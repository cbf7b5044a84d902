// What the tests of missing barriers share.
#pragma once

#include "layer/harness.h"

namespace test {

inline constexpr const char* kReadAfterWrite = "SYNC-HAZARD-READ-AFTER-WRITE";
inline constexpr const char* kWriteAfterRead = "SYNC-HAZARD-WRITE-AFTER-READ";
inline constexpr const char* kWriteAfterWrite = "SYNC-HAZARD-WRITE-AFTER-WRITE";

struct Scope {
  VkPipelineStageFlags2 stages;
  VkAccessFlags2 access = 0;
};

inline constexpr Scope kCopyReads{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_READ_BIT};
inline constexpr Scope kCopyWrites{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr Scope kClearWrites{VK_PIPELINE_STAGE_2_CLEAR_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr Scope kShaderWrites{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_WRITE_BIT};
inline constexpr Scope kRecordReads{VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
inline constexpr VkBufferUsageFlags kAnyUse = app::kCopyUsage | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;

using Step = std::function<void(VkCommandBuffer)>;

// One barrier of the second generation, for all memory unless it has a buffer.
class Barrier {
 public:
  Barrier(Scope from, Scope to, VkBuffer buffer = VK_NULL_HANDLE, uint64_t offset = 0, uint64_t size = VK_WHOLE_SIZE)
      : memory_{VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, from.stages, from.access, to.stages, to.access},
        buffer_{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2,
                nullptr,
                from.stages,
                from.access,
                to.stages,
                to.access,
                VK_QUEUE_FAMILY_IGNORED,
                VK_QUEUE_FAMILY_IGNORED,
                buffer,
                offset,
                size} {}

  VkDependencyInfo info() const {
    return {VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, buffer_.buffer ? 0U : 1U, &memory_,
            buffer_.buffer ? 1U : 0U,          &buffer_};
  }

  Step on(const Gpu& gpu) const {
    return [&gpu, *this](VkCommandBuffer commands) {
      const VkDependencyInfo dependency = info();
      gpu.vk.CmdPipelineBarrier2(commands, &dependency);
    };
  }

 private:
  VkMemoryBarrier2 memory_;
  VkBufferMemoryBarrier2 buffer_;
};

inline VkCommandBuffer recordSteps(Gpu& gpu, const std::vector<Step>& steps,
                                   VkCommandBuffer commands = VK_NULL_HANDLE) {
  if (!commands) commands = gpu.begin();
  for (const Step& step : steps) step(commands);
  return gpu.end(commands);
}

// Runs the steps in one command buffer, and expects these messages.
inline std::vector<Heard> expectOf(Gpu& gpu, const std::vector<Step>& steps, Ids ids,
                                   const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
  gpu.submit({.commands = {recordSteps(gpu, steps)}});
  gpu.idle();
  std::vector<Heard> heard = gpu.expect(std::move(ids), file, line);
  heard.resize(std::max<size_t>(heard.size(), 1));
  return heard;
}

}  // namespace test
