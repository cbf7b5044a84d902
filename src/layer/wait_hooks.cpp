// The calls through which an application can learn that work has finished, or that the device is lost.
#include <cstring>

#include "layer/core_hooks.h"

namespace copyguard {
namespace {

// After a wait for any of several, the application knows only what all that may have ended the wait have in common.
Shown shownBySeveral(uint32_t count, bool all, auto shownByOne, auto isReached) {
  Shown shown;
  std::optional<Progress> common;
  for (uint32_t i = 0; i < count; ++i) {
    const Shown one = shownByOne(i);
    shown.possibly.include(one.possibly);
    shown.isOverstated |= one.isOverstated;
    if (all || count == 1) {
      shown.certainly.include(one.certainly);
    } else if (isReached(i)) {
      if (!common) common = one.certainly;
      common->limitTo(one.certainly);
    }
  }
  if (common) shown.certainly = *common;
  return shown;
}

bool hasImage(VkResult result) { return result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR; }

// Empty if that cannot be told.
std::vector<bool> availabilityOf(const Driver& driver, const QueryPool& pool, VkQueryPool handle, uint32_t first,
                                 uint32_t count, const void* data, VkDeviceSize stride, VkQueryResultFlags flags) {
  if (pool.valuesPerQuery == 0) return {};
  std::vector<uint32_t> own;
  // The application can tell by which results were written. Asking again may find more, which only loses races.
  if (!(flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)) {
    flags = VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
    stride = sizeof(uint32_t) * (pool.valuesPerQuery + 1);
    own.resize(size_t{count} * (pool.valuesPerQuery + 1));
    driver.vk.GetQueryPoolResults(driver.device, handle, first, count, count * stride, own.data(), stride, flags);
    data = own.data();
  }
  const size_t wordSize = (flags & VK_QUERY_RESULT_64_BIT) ? 8 : 4;
  std::vector<bool> available;
  for (uint32_t i = 0; i < count; ++i) {
    uint64_t word = 0;
    std::memcpy(&word, static_cast<const std::byte*>(data) + i * stride + pool.valuesPerQuery * wordSize, wordSize);
    available.push_back(word != 0);
  }
  return available;
}

// Each of these says what a call that has returned `result` tells the application about its batches.
Shown shownByFence(Tracker& tracker, VkResult result, VkDevice, VkFence fence) {
  const auto known = result == VK_SUCCESS ? tracker.fences.find(fence) : nullptr;
  return known ? tracker.timeline.shownBy(*known) : Shown();
}

Shown shownByFences(Tracker& tracker, VkResult result, VkDevice device, uint32_t count, const VkFence* fences,
                    VkBool32 all, uint64_t) {
  if (result != VK_SUCCESS) return {};
  return shownBySeveral(
      count, all, [&](uint32_t i) { return shownByFence(tracker, result, device, fences[i]); },
      [&](uint32_t i) { return tracker.driver.vk.GetFenceStatus(device, fences[i]) == VK_SUCCESS; });
}

Shown shownByCounter(Tracker& tracker, VkResult result, VkDevice, VkSemaphore handle, const uint64_t* value) {
  const auto semaphore = result == VK_SUCCESS ? tracker.semaphores.find(handle) : nullptr;
  return semaphore ? tracker.timeline.shownBy(*semaphore, *value, *value) : Shown();
}

Shown shownBySemaphores(Tracker& tracker, VkResult result, VkDevice, const VkSemaphoreWaitInfo* info, uint64_t) {
  if (result != VK_SUCCESS) return {};
  return shownBySeveral(
      info->semaphoreCount, !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT),
      [&](uint32_t i) {
        const auto semaphore = tracker.semaphores.find(info->pSemaphores[i]);
        if (!semaphore) return Shown();
        // A signal from outside may have ended the wait before a higher one of ours.
        const uint64_t most = semaphore->external ? tracker.driver.counterOf(info->pSemaphores[i]) : UINT64_MAX;
        return tracker.timeline.shownBy(*semaphore, info->pValues[i], most);
      },
      [&](uint32_t i) { return tracker.driver.counterOf(info->pSemaphores[i]) >= info->pValues[i]; });
}

Shown shownByQueue(Tracker& tracker, VkResult result, VkQueue queue) {
  return result == VK_SUCCESS ? tracker.timeline.shownBy(queue) : Shown();
}

Shown shownByDevice(Tracker&, VkResult result, VkDevice) {
  return result == VK_SUCCESS ? Shown{Progress::everything(), Progress::everything()} : Shown();
}

Shown shownByPresent(Tracker& tracker, VkResult result, VkDevice, VkSwapchainKHR handle, uint64_t id, uint64_t) {
  const auto swapchain = hasImage(result) ? tracker.swapchains.find(handle) : nullptr;
  if (!swapchain) return {};
  Shown shown = tracker.timeline.shownBy(*swapchain->presentIds, id);
  shown.possibly = tracker.timeline.shownBy(*swapchain).possibly;
  return shown;
}

Shown shownByEvent(Tracker& tracker, VkResult result, VkDevice, VkEvent handle) {
  const auto event = result == VK_EVENT_SET || result == VK_EVENT_RESET ? tracker.events.find(handle) : nullptr;
  if (!event) return {};
  const uint32_t index = result == VK_EVENT_SET ? HostSyncPoint::kEventSet : HostSyncPoint::kEventReset;
  return {.possibly = tracker.timeline.shownBy(*event).possibly, .syncPoint = event, .indices = {index}};
}

Shown shownByQueries(Tracker& tracker, VkResult result, VkDevice, VkQueryPool handle, uint32_t first, uint32_t count,
                     size_t, const void* data, VkDeviceSize stride, VkQueryResultFlags flags) {
  const auto pool = result == VK_SUCCESS || result == VK_NOT_READY ? tracker.queryPools.find(handle) : nullptr;
  if (!pool) return {};
  std::vector<bool> available;
  if (result == VK_NOT_READY || (flags & VK_QUERY_RESULT_PARTIAL_BIT)) {
    available = availabilityOf(tracker.driver, *pool, handle, first, count, data, stride, flags);
  }
  Shown shown{.possibly = tracker.timeline.shownBy(*pool).possibly, .syncPoint = pool};
  for (uint32_t i = 0; i < count; ++i) {
    if (available.empty() || available[i]) shown.indices.push_back(first + i);
  }
  return shown;
}

Shown shownByAcquire(Tracker& tracker, VkResult result, VkDevice, VkSwapchainKHR handle, uint64_t,
                     VkSemaphore semaphore, VkFence fence, const uint32_t* image) {
  const auto swapchain = hasImage(result) ? tracker.swapchains.find(handle) : nullptr;
  if (!swapchain) return {};
  tracker.timeline.noteAcquired(swapchain->semaphoreOf(*image), tracker.semaphores.find(semaphore).get(),
                                tracker.fences.find(fence).get());
  return {tracker.timeline.shownBy(*swapchain).possibly};
}

Shown shownByAcquire2(Tracker& tracker, VkResult result, VkDevice device, const VkAcquireNextImageInfoKHR* info,
                      const uint32_t* image) {
  return shownByAcquire(tracker, result, device, info->swapchain, info->timeout, info->semaphore, info->fence, image);
}

Shown shownByPresent2(Tracker& tracker, VkResult result, VkDevice device, VkSwapchainKHR swapchain,
                      const VkPresentWait2InfoKHR* info) {
  return shownByPresent(tracker, result, device, swapchain, info->presentId, info->timeout);
}

template <auto Next, auto ShownBy, typename = decltype(Next)>
struct Wait;

template <auto Next, auto ShownBy, typename Handle, typename... Args>
struct Wait<Next, ShownBy, VkResult (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  static VKAPI_ATTR VkResult VKAPI_CALL call(Handle handle, Args... args) {
    Tracker& tracker = *deviceOf(handle).tracker;
    const VkResult result = (tracker.driver.vk.*Next)(handle, args...);
    if (result == VK_ERROR_DEVICE_LOST) {
      tracker.deliverAfterDeviceLoss();
      return result;
    }
    tracker.guarded([&] {
      tracker.outbox.deliver(tracker.timeline.noteWait([&] { return ShownBy(tracker, result, handle, args...); }));
    });
    return result;
  }
};

}  // namespace

#define COPYGUARD_WAIT(name, shown) Hook("vk" #name, &Wait<&VkuDeviceDispatchTable::name, shown>::call)

std::span<const Hook> waitHooks() {
  static const std::array hooks{COPYGUARD_WAIT(WaitForFences, shownByFences),
                                COPYGUARD_WAIT(GetFenceStatus, shownByFence),
                                COPYGUARD_WAIT(WaitSemaphores, shownBySemaphores),
                                COPYGUARD_WAIT(WaitSemaphoresKHR, shownBySemaphores),
                                COPYGUARD_WAIT(GetSemaphoreCounterValue, shownByCounter),
                                COPYGUARD_WAIT(GetSemaphoreCounterValueKHR, shownByCounter),
                                COPYGUARD_WAIT(QueueWaitIdle, shownByQueue),
                                COPYGUARD_WAIT(DeviceWaitIdle, shownByDevice),
                                COPYGUARD_WAIT(GetEventStatus, shownByEvent),
                                COPYGUARD_WAIT(GetQueryPoolResults, shownByQueries),
                                COPYGUARD_WAIT(AcquireNextImageKHR, shownByAcquire),
                                COPYGUARD_WAIT(AcquireNextImage2KHR, shownByAcquire2),
                                COPYGUARD_WAIT(WaitForPresentKHR, shownByPresent),
                                COPYGUARD_WAIT(WaitForPresent2KHR, shownByPresent2)};
  return hooks;
}

}  // namespace copyguard
