// What a wait or a poll that has returned `result` tells the application about its batches.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

Shown shownByFence(Tracker& tracker, VkResult result, VkDevice device, VkFence fence);
Shown shownByFences(Tracker& tracker, VkResult result, VkDevice device, uint32_t count, const VkFence* fences,
                    VkBool32 all, uint64_t timeout);
Shown shownByCounter(Tracker& tracker, VkResult result, VkDevice device, VkSemaphore handle, const uint64_t* value);
Shown shownBySemaphores(Tracker& tracker, VkResult result, VkDevice device, const VkSemaphoreWaitInfo* info,
                        uint64_t timeout);
Shown shownByQueue(Tracker& tracker, VkResult result, VkQueue queue);
Shown shownByDevice(Tracker& tracker, VkResult result, VkDevice device);
Shown shownByPresent(Tracker& tracker, VkResult result, VkDevice device, VkSwapchainKHR handle, uint64_t id,
                     uint64_t timeout);

// These show no whole batch for certain.
Shown shownByEvent(Tracker& tracker, VkResult result, VkDevice device, VkEvent handle);
Shown shownByQueries(Tracker& tracker, VkResult result, VkDevice device, VkQueryPool handle, uint32_t first,
                     uint32_t count, size_t size, const void* data, VkDeviceSize stride, VkQueryResultFlags flags);
Shown shownByAcquire(Tracker& tracker, VkResult result, VkDevice device, VkSwapchainKHR handle, uint64_t timeout,
                     VkSemaphore semaphore, VkFence fence, const uint32_t* image);

}  // namespace copyguard
