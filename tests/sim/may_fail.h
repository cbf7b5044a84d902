// Entry points that fail when Control::creationsUntilFailure says so.
#pragma once

#include "sim/sim.h"

namespace sim {

// `Kind` tells the entry points apart, so that one of them can go on failing.
template <auto Kind>
bool failsNow() {
  static std::atomic<bool> broken = false;
  const int left = control().creationsUntilFailure;
  if (left >= 0) control().creationsUntilFailure = left - 1;
  if (left == 0) return broken = true;
  return broken = broken && control().keepsFailing;
}

template <auto Next, typename = decltype(Next)>
struct MayFail;

template <auto Next, typename... Args>
struct MayFail<Next, VkResult (VKAPI_PTR* VkuDeviceDispatchTable::*)(VkDevice, Args...)> {
  static VKAPI_ATTR VkResult VKAPI_CALL call(VkDevice device, Args... args) {
    return failsNow<Next>() ? VK_ERROR_OUT_OF_DEVICE_MEMORY : (deviceOf(device).vk.*Next)(device, args...);
  }
};

}  // namespace sim
