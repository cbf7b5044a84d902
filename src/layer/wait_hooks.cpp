// The calls through which an application can learn that work has finished, or that the device is lost.
#include "layer/core_hooks.h"
#include "tracking/waits.h"

namespace copyguard {
namespace {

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
