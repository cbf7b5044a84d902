// Queue operations.
#include <algorithm>

#include "layer/core_hooks.h"
#include "tracking/batches.h"
#include "tracking/process_end.h"

namespace copyguard {
namespace {

template <typename Info>
std::shared_ptr<Batch> batchOf(const Tracker& tracker, Info& info, bool isFirst) {
  auto batch = std::make_shared<Batch>();
  readBatch(tracker, info, *batch);
  batch->followsHost = isFirst || std::ranges::any_of(batch->waits, [](const SemaphorePoint& wait) {
                         return wait.semaphore->timeline || wait.semaphore->external;
                       });
  if constexpr (std::is_same_v<Info, VkSubmitInfo>) {
    const auto hasExchanges = [](const auto& each) { return each.recording && each.recording->hasExchanges(); };
    if (std::ranges::any_of(batch->commands, hasExchanges)) batch->injector.prepare(info);
  }
  return batch;
}

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  std::vector<Info> ours;
  std::vector<std::shared_ptr<Batch>> batches;
  std::unique_lock<std::mutex> exclusion;
  tracker.guarded([&] {
    if (tracker.driver.traits.sharesQueues) exclusion = tracker.timeline.excludeOtherSubmitters(queue);
    ours.assign(infos, infos + count);
    for (Info& info : ours) batches.push_back(batchOf(tracker, info, batches.empty()));
    // A fence alone counts as a batch.
    if (batches.empty()) batches.push_back(std::make_shared<Batch>());
    addSyncPoint(*batches.back(), tracker.fences.find(fence));
    tracker.timeline.submit(queue, batches);
  });
  tracker.guarded([&] {
    for (size_t i = 0; i < std::min<size_t>(count, batches.size()) && batches[i]->isOnTimeline(); ++i) {
      batches[i]->injector.edit(ours[i]);
      if (hasCalls(*batches[i])) prepareForProcessEnd(tracker, *batches[i]);
    }
    // Before the driver has the work, which may crash the process. But no callback runs under a lock of ours.
    if (!exclusion && !batches.empty()) tracker.outbox.deliverWithoutWaiting(batches.back()->id.queue);
  });
  const VkResult result = (tracker.driver.vk.*Next)(queue, count, ours.empty() ? infos : ours.data(), fence);
  tracker.guarded([&] {
    if (result != VK_SUCCESS && result != VK_ERROR_DEVICE_LOST) tracker.timeline.withdraw(batches);
    if (!exclusion) return;
    exclusion.unlock();
    if (!batches.empty()) tracker.outbox.deliverWithoutWaiting(batches.back()->id.queue);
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
    tracker.timeline.submit(queue, {&batch, 1});
    tracker.outbox.deliverWithoutWaiting(batch->id.queue);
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
