#include "tracking/batches.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "tracking/registry.h"

namespace copyguard {
namespace {

void addPoint(const Tracker& tracker, std::vector<SemaphorePoint>& points, VkSemaphore handle, uint64_t value,
              Stages stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT) {
  if (auto semaphore = tracker.semaphores.find(handle)) points.push_back({std::move(semaphore), value, stages});
}

// VkSubmitInfo and VkBindSparseInfo name their semaphores alike.
template <typename Info>
void readSemaphores(const Tracker& tracker, const Info& info, Batch& batch) {
  const auto* chained = vku::FindStructInPNextChain<VkTimelineSemaphoreSubmitInfo>(info.pNext);
  const VkTimelineSemaphoreSubmitInfo values = chained ? *chained : VkTimelineSemaphoreSubmitInfo{};
  for (uint32_t i = 0; i < info.waitSemaphoreCount; ++i) {
    const bool hasValue = i < values.waitSemaphoreValueCount && values.pWaitSemaphoreValues;
    Stages stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
    if constexpr (requires { info.pWaitDstStageMask; }) stages = info.pWaitDstStageMask[i];
    addPoint(tracker, batch.waits, info.pWaitSemaphores[i], hasValue ? values.pWaitSemaphoreValues[i] : 0, stages);
  }
  for (uint32_t i = 0; i < info.signalSemaphoreCount; ++i) {
    const bool hasValue = i < values.signalSemaphoreValueCount && values.pSignalSemaphoreValues;
    addPoint(tracker, batch.signals, info.pSignalSemaphores[i], hasValue ? values.pSignalSemaphoreValues[i] : 0);
  }
}

// Such a batch waits for another API to release the mutex, which we cannot see.
bool acquiresKeyedMutex(const void* chain) {
  for (const auto* next = static_cast<const VkBaseInStructure*>(chain); next; next = next->pNext) {
    if (next->sType == VK_STRUCTURE_TYPE_WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_KHR ||
        next->sType == VK_STRUCTURE_TYPE_WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_NV) {
      return true;
    }
  }
  return false;
}

void addCommands(Batch& batch, VkCommandBuffer handle) {
  const auto commands = registry().commandBuffers.find(handle);
  batch.commands.push_back({.recording = commands ? commands->recording : nullptr});
}

}  // namespace

void readBatch(const Tracker& tracker, const VkSubmitInfo& info, Batch& batch) {
  batch.startsUnseen = acquiresKeyedMutex(info.pNext);
  readSemaphores(tracker, info, batch);
  for (VkCommandBuffer handle : std::span(info.pCommandBuffers, info.commandBufferCount)) addCommands(batch, handle);
}

void readBatch(const Tracker& tracker, const VkSubmitInfo2& info, Batch& batch) {
  batch.startsUnseen = acquiresKeyedMutex(info.pNext);
  for (const auto& wait : std::span(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)) {
    addPoint(tracker, batch.waits, wait.semaphore, wait.value, wait.stageMask);
  }
  for (const auto& signal : std::span(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount)) {
    addPoint(tracker, batch.signals, signal.semaphore, signal.value, signal.stageMask);
  }
  for (const auto& commands : std::span(info.pCommandBufferInfos, info.commandBufferInfoCount)) {
    addCommands(batch, commands.commandBuffer);
  }
}

void readBatch(const Tracker& tracker, const VkBindSparseInfo& info, Batch& batch) {
  readSemaphores(tracker, info, batch);
  for (const VkSparseBufferMemoryBindInfo& binds : std::span(info.pBufferBinds, info.bufferBindCount)) {
    const auto buffer = tracker.buffers.find(binds.buffer);
    for (const VkSparseMemoryBind& bind : std::span(binds.pBinds, buffer ? binds.bindCount : 0)) {
      batch.binds.push_back(
          {buffer, bind.resourceOffset, {bind.size, tracker.memories.find(bind.memory), bind.memoryOffset}});
    }
  }
}

// Its waits hold back only the presentation, and no command of the queue.
void readBatch(const Tracker& tracker, const VkPresentInfoKHR& info, Batch& batch) {
  for (VkSemaphore semaphore : std::span(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    addPoint(tracker, batch.waits, semaphore, 0, VK_PIPELINE_STAGE_2_NONE);
  }
  const auto* fences = vku::FindStructInPNextChain<VkSwapchainPresentFenceInfoKHR>(info.pNext);
  const uint64_t* ids = nullptr;
  if (const auto* given = vku::FindStructInPNextChain<VkPresentIdKHR>(info.pNext)) ids = given->pPresentIds;
  if (const auto* given = vku::FindStructInPNextChain<VkPresentId2KHR>(info.pNext)) ids = given->pPresentIds;
  for (uint32_t i = 0; i < info.swapchainCount; ++i) {
    if (fences) addSyncPoint(batch, tracker.fences.find(fences->pFences[i]));
    const auto swapchain = tracker.swapchains.find(info.pSwapchains[i]);
    if (!swapchain) continue;
    addSyncPoint(batch, swapchain);
    batch.signals.push_back({swapchain->semaphoreOf(info.pImageIndices[i]), 0, VK_PIPELINE_STAGE_2_NONE});
    if (ids && ids[i] != 0) batch.signals.push_back({swapchain->presentIds, ids[i], VK_PIPELINE_STAGE_2_NONE});
  }
}

void addSyncPoint(Batch& batch, std::shared_ptr<HostSyncPoint> syncPoint) {
  if (syncPoint) batch.syncPoints.push_back(std::move(syncPoint));
}

}  // namespace copyguard
