// The calls through which an application can learn that work has finished, or that the device is lost.
#include "layer/hooks.h"

namespace copyguard {
namespace {

// Each of these says which batches a call has shown to be finished, if it succeeded.

template <auto Map>
constexpr auto kShownBySyncPoint = [](Tracker& tracker, VkDevice, auto handle, const auto&...) {
  const auto syncPoint = (tracker.*Map).find(handle);
  return syncPoint ? tracker.hostProgress.shownBy(*syncPoint) : Progress();
};

Progress shownByFences(Tracker& tracker, VkDevice device, uint32_t count, const VkFence* fences, VkBool32, uint64_t) {
  Progress shown;
  for (VkFence fence : std::span(fences, count)) {
    shown.include(kShownBySyncPoint<&Tracker::fences>(tracker, device, fence));
  }
  return shown;
}

Progress shownByCounter(Tracker& tracker, VkDevice, VkSemaphore handle, const uint64_t* value) {
  const auto semaphore = tracker.semaphores.find(handle);
  return semaphore ? tracker.hostProgress.shownBy(*semaphore, *value) : Progress();
}

Progress shownBySemaphores(Tracker& tracker, VkDevice device, const VkSemaphoreWaitInfo* info, uint64_t) {
  Progress shown;
  for (uint32_t i = 0; i < info->semaphoreCount; ++i) {
    shown.include(shownByCounter(tracker, device, info->pSemaphores[i], &info->pValues[i]));
  }
  return shown;
}

Progress shownByAcquire(Tracker& tracker, VkDevice device, const VkAcquireNextImageInfoKHR* info, uint32_t*) {
  return kShownBySyncPoint<&Tracker::swapchains>(tracker, device, info->swapchain);
}

Progress shownByQueue(Tracker& tracker, VkQueue queue) { return tracker.hostProgress.shownBy(queue); }
Progress shownByDevice(Tracker&, VkDevice) { return Progress::everything(); }

template <auto Next, auto Shown, VkResult Partly, typename = decltype(Next)>
struct Wait;

// `Partly` is a result besides VK_SUCCESS that shows something.
template <auto Next, auto Shown, VkResult Partly, typename Handle, typename... Args>
struct Wait<Next, Shown, Partly, VkResult (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  static VKAPI_ATTR VkResult VKAPI_CALL call(Handle handle, Args... args) {
    Tracker& tracker = *deviceOf(handle).tracker;
    const VkResult result = (tracker.driver.vk.*Next)(handle, args...);
    if (result == VK_ERROR_DEVICE_LOST) {
      tracker.deliverAfterDeviceLoss();
      return result;
    }
    tracker.guarded([&] {
      tracker.submissions.poll();
      const bool showsSome = result == Partly;
      const Progress shown = result == VK_SUCCESS || showsSome ? Shown(tracker, handle, args...) : Progress();
      tracker.hostProgress.noteSeen(shown);
      tracker.pendingFindings.deliver(shown);
    });
    return result;
  }
};

}  // namespace

#define COPYGUARD_WAIT(name, shown, partly) Hook("vk" #name, &Wait<&VkuDeviceDispatchTable::name, shown, partly>::call)

std::span<const Hook> waitHooks() {
  static const std::array hooks{
      COPYGUARD_WAIT(WaitForFences, shownByFences, VK_SUCCESS),
      COPYGUARD_WAIT(GetFenceStatus, kShownBySyncPoint<&Tracker::fences>, VK_SUCCESS),
      COPYGUARD_WAIT(WaitSemaphores, shownBySemaphores, VK_SUCCESS),
      COPYGUARD_WAIT(WaitSemaphoresKHR, shownBySemaphores, VK_SUCCESS),
      COPYGUARD_WAIT(GetSemaphoreCounterValue, shownByCounter, VK_SUCCESS),
      COPYGUARD_WAIT(GetSemaphoreCounterValueKHR, shownByCounter, VK_SUCCESS),
      COPYGUARD_WAIT(QueueWaitIdle, shownByQueue, VK_SUCCESS),
      COPYGUARD_WAIT(DeviceWaitIdle, shownByDevice, VK_SUCCESS),
      COPYGUARD_WAIT(GetEventStatus, kShownBySyncPoint<&Tracker::events>, VK_EVENT_SET),
      COPYGUARD_WAIT(GetQueryPoolResults, kShownBySyncPoint<&Tracker::queryPools>, VK_NOT_READY),
      COPYGUARD_WAIT(AcquireNextImageKHR, kShownBySyncPoint<&Tracker::swapchains>, VK_SUBOPTIMAL_KHR),
      COPYGUARD_WAIT(AcquireNextImage2KHR, shownByAcquire, VK_SUBOPTIMAL_KHR),
      COPYGUARD_WAIT(WaitForPresentKHR, kShownBySyncPoint<&Tracker::swapchains>, VK_SUBOPTIMAL_KHR),
      COPYGUARD_WAIT(WaitForPresent2KHR, kShownBySyncPoint<&Tracker::swapchains>, VK_SUBOPTIMAL_KHR)};
  return hooks;
}

}  // namespace copyguard
