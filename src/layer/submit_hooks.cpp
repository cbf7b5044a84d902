// Queue operations.
#include <algorithm>

#include "copies/submitted/submit_editor.h"
#include "layer/hooks.h"
#include "layer/process_end/process_end.h"
#include "tracking/batches.h"

namespace copyguard {
namespace {

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  std::vector<Info> ours;
  std::vector<std::shared_ptr<Batch>> batches;
  SubmitEditor editor;
  std::unique_lock<std::mutex> exclusion;
  tracker.guarded([&] {
    if (tracker.driver.traits.sharesQueues) exclusion = tracker.queues.excludeOtherSubmitters(queue);
    tracker.hostProgress.noteMaybeSeen();
    ours.assign(infos, infos + count);
    // The driver does not have this call's batches yet, so none that they release can be waited for.
    const uint64_t lastTurn = tracker.shaderWatch ? tracker.shaderWatch->turn() : 0;
    // A fence alone counts as a batch.
    for (uint32_t i = 0; i < std::max(count, 1U); ++i) {
      const auto& batch = batches.emplace_back(std::make_shared<Batch>());
      if (i < count) {
        readBatch(tracker, ours[i], *batch);
        batch->followsHost = i == 0 || std::ranges::any_of(batch->waits, [](const SemaphorePoint& wait) {
                               return wait.semaphore->timeline || wait.semaphore->external;
                             });
        batch->editable = editor.prepare(*batch, ours[i]);
      }
      if (i + 1 >= count) addSyncPoint(*batch, tracker.fences.find(fence));
      if (tracker.shaderWatch) tracker.shaderWatch->makeRoomFor(queue, *batch, lastTurn);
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

// A presentation matters because its swapchains and fences can later tell the host that earlier work has finished.
VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR* info) {
  Tracker& tracker = *deviceOf(queue).tracker;
  tracker.guarded([&] {
    const auto batch = std::make_shared<Batch>();
    readBatch(tracker, *info, *batch);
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
