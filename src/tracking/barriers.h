// The barriers of both generations, and what they mean to the pre-passes and to the host.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

// The arguments of the first generation's commands.
struct FirstBarriers {
  VkPipelineStageFlags from;
  VkPipelineStageFlags to;
  std::span<const VkMemoryBarrier> memory;
  std::span<const VkBufferMemoryBarrier> buffers;
  std::span<const VkImageMemoryBarrier> images;
};

// Calls `visit` with each barrier of `info`. Returns false if it has a structure that we do not know.
bool forEachBarrier(const VkDependencyInfo& info, auto visit) {
  std::ranges::for_each(std::span(info.pMemoryBarriers, info.memoryBarrierCount), visit);
  std::ranges::for_each(std::span(info.pBufferMemoryBarriers, info.bufferMemoryBarrierCount), visit);
  std::ranges::for_each(std::span(info.pImageMemoryBarriers, info.imageMemoryBarrierCount), visit);
  bool allKnown = true;
  for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
    if (next->sType == VK_STRUCTURE_TYPE_MEMORY_RANGE_BARRIERS_INFO_KHR) {
      const auto& ranges = *reinterpret_cast<const VkMemoryRangeBarriersInfoKHR*>(next);
      std::ranges::for_each(std::span(ranges.pMemoryRangeBarriers, ranges.memoryRangeBarrierCount), visit);
    } else if (next->sType != VK_STRUCTURE_TYPE_MEMORY_BARRIER_ACCESS_FLAGS_3_KHR) {
      allKnown = false;
    }
  }
  return allKnown;
}

bool changesOwner(const auto& barrier) { return barrier.srcQueueFamilyIndex != barrier.dstQueueFamilyIndex; }

// What an event is set after.
inline Stages sourceStagesOf(Stages stages) { return stages; }
Stages sourceStagesOf(const VkDependencyInfo* info);

// Observers that give the first generation's arguments to `Note`, with no events for a barrier.
template <auto Note>
void onWaitEvents(CommandBuffer& commands, uint32_t count, const VkEvent* events, VkPipelineStageFlags from,
                  VkPipelineStageFlags to, uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
                  const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  Note(commands, std::span(events, count),
       FirstBarriers{from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}
template <auto Note>
constexpr auto kOnBarrier = [](CommandBuffer& commands, auto from, auto to, VkDependencyFlags, auto... barriers) {
  onWaitEvents<Note>(commands, 0, nullptr, from, to, barriers...);
};

// Before the driver gets the command.
void noteFirstBarriers(CommandBuffer& commands, std::span<const VkEvent> events, const FirstBarriers& barriers);
void noteBarriers(CommandBuffer& commands, const char* name, std::span<const VkDependencyInfo> infos);

}  // namespace copyguard
