// The calls through which an application can learn that work has finished, or that the device is lost.
#include "layer/hooks.h"

namespace copyguard {
namespace {

template <auto Next, typename = decltype(Next)>
struct Wait;

template <auto Next, typename Handle, typename... Args>
struct Wait<Next, VkResult (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  static VKAPI_ATTR VkResult VKAPI_CALL call(Handle handle, Args... args) {
    Tracker& tracker = *deviceOf(handle).tracker;
    const VkResult result = (tracker.driver.vk.*Next)(handle, args...);
    tracker.deliverFinished(result);
    return result;
  }
};

}  // namespace

#define COPYGUARD_WAIT(name) Hook("vk" #name, &Wait<&VkuDeviceDispatchTable::name>::call)

std::span<const Hook> waitHooks() {
  static const std::array hooks{COPYGUARD_WAIT(WaitForFences),
                                COPYGUARD_WAIT(GetFenceStatus),
                                COPYGUARD_WAIT(WaitSemaphores),
                                COPYGUARD_WAIT(WaitSemaphoresKHR),
                                COPYGUARD_WAIT(GetSemaphoreCounterValue),
                                COPYGUARD_WAIT(GetSemaphoreCounterValueKHR),
                                COPYGUARD_WAIT(QueueWaitIdle),
                                COPYGUARD_WAIT(DeviceWaitIdle),
                                COPYGUARD_WAIT(GetEventStatus),
                                COPYGUARD_WAIT(GetQueryPoolResults),
                                COPYGUARD_WAIT(AcquireNextImageKHR),
                                COPYGUARD_WAIT(AcquireNextImage2KHR),
                                COPYGUARD_WAIT(QueuePresentKHR),
                                COPYGUARD_WAIT(WaitForPresentKHR),
                                COPYGUARD_WAIT(WaitForPresent2KHR)};
  return hooks;
}

}  // namespace copyguard
