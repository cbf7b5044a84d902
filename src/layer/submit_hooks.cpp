// Queue operations.
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>

#include "layer/hooks.h"
#include "layer/process_end.h"
#include "layer/submit_editor.h"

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

// Its release, by another API, cannot be seen.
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

void read(const Tracker& tracker, const VkSubmitInfo& info, Batch& batch) {
  batch.startsUnseen = acquiresKeyedMutex(info.pNext);
  readSemaphores(tracker, info, batch);
  for (VkCommandBuffer handle : std::span(info.pCommandBuffers, info.commandBufferCount)) addCommands(batch, handle);
}

void read(const Tracker& tracker, const VkSubmitInfo2& info, Batch& batch) {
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

void read(const Tracker& tracker, const VkBindSparseInfo& info, Batch& batch) {
  readSemaphores(tracker, info, batch);
  for (const VkSparseBufferMemoryBindInfo& binds : std::span(info.pBufferBinds, info.bufferBindCount)) {
    const auto buffer = tracker.buffers.find(binds.buffer);
    for (const VkSparseMemoryBind& bind : std::span(binds.pBinds, buffer ? binds.bindCount : 0)) {
      batch.binds.push_back(
          {buffer, bind.resourceOffset, {bind.size, tracker.memories.find(bind.memory), bind.memoryOffset}});
    }
  }
}

void addSyncPoint(Batch& batch, std::shared_ptr<HostSyncPoint> syncPoint) {
  if (syncPoint) batch.syncPoints.push_back(std::move(syncPoint));
}

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  std::vector<Info> ours;
  std::vector<std::shared_ptr<Batch>> batches;
  SubmitEditor editor;
  std::unique_lock<std::mutex> exclusion;
  tracker.guarded([&] {
    if (tracker.driver.traits.sharesQueues) exclusion = tracker.submissions.excludeOtherSubmitters(queue);
    ours.assign(infos, infos + count);
    // A fence alone counts as a batch.
    for (uint32_t i = 0; i < std::max(count, 1U); ++i) {
      const auto& batch = batches.emplace_back(std::make_shared<Batch>());
      if (i < count) {
        read(tracker, ours[i], *batch);
        batch->editable = editor.prepare(*batch, ours[i]);
      }
      if (i + 1 >= count) addSyncPoint(*batch, tracker.fences.find(fence));
      tracker.submissions.submit(queue, batch);
      if (i < count) editor.edit(*batch, ours[i]);
      if (batch->calls != 0) prepareForProcessEnd(tracker, *batch);
    }
    // Before the driver has the work, which may crash the process. But no callback runs under a lock of ours.
    if (exclusion) return tracker.pendingFindings.publish();
    tracker.pendingFindings.deliverWithoutWaiting(batches.back()->id.queue);
  });
  const VkResult result = (tracker.driver.vk.*Next)(queue, count, ours.empty() ? infos : ours.data(), fence);
  tracker.guarded([&] {
    if (result != VK_SUCCESS && result != VK_ERROR_DEVICE_LOST) {
      for (const auto& batch : batches) tracker.submissions.withdraw(batch);
    }
    if (!exclusion) return;
    exclusion.unlock();
    if (!batches.empty()) tracker.pendingFindings.deliverWithoutWaiting(batches.back()->id.queue);
  });
  if (result == VK_ERROR_DEVICE_LOST) tracker.deliverAfterDeviceLoss();
  return result;
}

// A presentation is followed only for what its swapchains and fences will show.
VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR* info) {
  Tracker& tracker = *deviceOf(queue).tracker;
  tracker.guarded([&] {
    const auto batch = std::make_shared<Batch>();
    for (VkSemaphore semaphore : std::span(info->pWaitSemaphores, info->waitSemaphoreCount)) {
      addPoint(tracker, batch->waits, semaphore, 0);
    }
    const auto* fences = vku::FindStructInPNextChain<VkSwapchainPresentFenceInfoKHR>(info->pNext);
    for (uint32_t i = 0; i < info->swapchainCount; ++i) {
      addSyncPoint(*batch, tracker.swapchains.find(info->pSwapchains[i]));
      if (fences) addSyncPoint(*batch, tracker.fences.find(fences->pFences[i]));
    }
    tracker.submissions.submit(queue, batch);
    tracker.pendingFindings.deliverWithoutWaiting(batch->id.queue);
  });
  const VkResult result = tracker.driver.vk.QueuePresentKHR(queue, info);
  if (result == VK_ERROR_DEVICE_LOST) tracker.deliverAfterDeviceLoss();
  return result;
}

}  // namespace

std::span<const Hook> submitHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{Hook("vkQueueSubmit", submit<&Dispatch::QueueSubmit, VkSubmitInfo>),
                                Hook("vkQueueSubmit2", submit<&Dispatch::QueueSubmit2, VkSubmitInfo2>),
                                Hook("vkQueueSubmit2KHR", submit<&Dispatch::QueueSubmit2KHR, VkSubmitInfo2>),
                                Hook("vkQueueBindSparse", submit<&Dispatch::QueueBindSparse, VkBindSparseInfo>),
                                Hook("vkQueuePresentKHR", present)};
  return hooks;
}

}  // namespace copyguard
