// Many queues on lavapipe's one. An operation is held back until its signals have been sent, so that a queue which
// waits does not block the others.
#include <vulkan/utility/vk_safe_struct.hpp>

#include <algorithm>
#include <thread>

#include "sim/sim.h"

namespace sim {
namespace {

void pump(Device& device) {
  const auto isSent = [&](const auto& wait) {
    return device.signalled[wait.first] >= std::max<uint64_t>(wait.second, 1);
  };
  for (bool moved = true; moved;) {
    moved = false;
    for (auto& [key, queue] : device.queues) {
      for (; !queue.held.empty() && std::ranges::all_of(queue.held.front().waits, isSent); queue.held.pop_front()) {
        const Operation& operation = queue.held.front();
        if (operation.send(device.realQueue) != VK_SUCCESS) std::abort();
        for (const auto& [semaphore, value] : operation.waits) device.signalled[semaphore] -= value == 0 ? 1 : 0;
        for (const auto& [semaphore, value] : operation.signals) {
          device.signalled[semaphore] = std::max<uint64_t>(value, 1);
        }
        moved = true;
      }
    }
  }
}

template <typename Info>
Operation operationOf(const Info& info) {
  const auto* values = vku::FindStructInPNextChain<VkTimelineSemaphoreSubmitInfo>(info.pNext);
  Operation operation;
  for (uint32_t i = 0; i < info.waitSemaphoreCount; ++i) {
    operation.waits.emplace_back(info.pWaitSemaphores[i], values ? values->pWaitSemaphoreValues[i] : 0);
  }
  for (uint32_t i = 0; i < info.signalSemaphoreCount; ++i) {
    operation.signals.emplace_back(info.pSignalSemaphores[i], values ? values->pSignalSemaphoreValues[i] : 0);
  }
  return operation;
}

Operation operationOf(const VkSubmitInfo2& info) {
  Operation operation;
  for (const auto& wait : std::span(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)) {
    operation.waits.emplace_back(wait.semaphore, wait.value);
  }
  for (const auto& signal : std::span(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount)) {
    operation.signals.emplace_back(signal.semaphore, signal.value);
  }
  return operation;
}

bool acquiresKeyedMutex(const void* chain) {
  const auto* first = static_cast<const VkBaseInStructure*>(chain);
  return first && first->sType == VK_STRUCTURE_TYPE_WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_KHR;
}

template <auto Next, typename Copy, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submit(VkQueue handle, uint32_t count, const Info* infos, VkFence fence) {
  if (control().knobs.failsSubmits) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  if constexpr (std::is_same_v<Info, VkSubmitInfo>) {
    if (control().knobs.seesSubmit && count != 0) control().knobs.seesSubmit(*infos);
  }
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  auto& held = reinterpret_cast<Queue*>(handle)->held;
  const auto next = device.vk.*Next;
  for (Info info : std::span(infos, count)) {
    if constexpr (std::is_same_v<Info, VkSubmitInfo>) {
      // Nothing runs after the command buffer in which the device is lost.
      const std::span commands(info.pCommandBuffers, info.commandBufferCount);
      const auto fatal = std::ranges::find(commands, control().knobs.lostIn);
      if (fatal != commands.end()) info.commandBufferCount = static_cast<uint32_t>(fatal - commands.begin() + 1);
    }
    held.push_back(operationOf(info));
    if (acquiresKeyedMutex(info.pNext)) held.back().waits.emplace_back(VK_NULL_HANDLE, 1);
    held.back().send = [next, copy = Copy(&info)](VkQueue real) { return next(real, 1, copy.ptr(), VK_NULL_HANDLE); };
  }
  if (fence) held.push_back({.send = [next, fence](VkQueue real) { return next(real, 0, nullptr, fence); }});
  pump(device);
  return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL signalSemaphore(VkDevice handle, const VkSemaphoreSignalInfo* info) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  VkResult result = VK_SUCCESS;
  if (info->value == 0) {
    const VkSubmitInfo binary{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &info->semaphore};
    result = device.vk.QueueSubmit(device.realQueue, 1, &binary, VK_NULL_HANDLE);
  } else if (info->semaphore && !device.imported.contains(info->semaphore)) {
    result = device.vk.SignalSemaphore(handle, info);
  }
  device.signalled[info->semaphore] = std::max<uint64_t>(info->value, 1);
  pump(device);
  return result;
}

// Every payload is unsignalled, or at 0. A timeline must have been past all the values that it is to have.
VKAPI_ATTR VkResult VKAPI_CALL importSemaphore(VkDevice handle, const VkImportSemaphoreFdInfoKHR* info) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  device.imported.insert(info->semaphore);
  device.signalled[info->semaphore] = 0;
  return VK_SUCCESS;
}

// A fence keeps its payload.
VKAPI_ATTR VkResult VKAPI_CALL importFence(VkDevice, const VkImportFenceFdInfoKHR*) { return VK_SUCCESS; }

VKAPI_ATTR VkResult VKAPI_CALL getCounter(VkDevice handle, VkSemaphore semaphore, uint64_t* value) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  if (!device.imported.contains(semaphore)) return device.vk.GetSemaphoreCounterValue(handle, semaphore, value);
  *value = device.signalled[semaphore];
  return VK_SUCCESS;
}

VkResult unlessLost(VkResult result) { return control().knobs.lostIn ? VK_ERROR_DEVICE_LOST : result; }

VkResult waitUntilSent(Device& device, const Queue* only) {
  const auto isHeld = [&](const auto& entry) { return (!only || only == &entry.second) && !entry.second.held.empty(); };
  std::unique_lock lock(device.mutex);
  while (std::ranges::any_of(device.queues, isHeld)) {
    lock.unlock();
    std::this_thread::yield();
    lock.lock();
  }
  return unlessLost(device.vk.QueueWaitIdle(device.realQueue));
}

VKAPI_ATTR VkResult VKAPI_CALL queueWaitIdle(VkQueue handle) {
  return waitUntilSent(deviceOf(handle), reinterpret_cast<Queue*>(handle));
}
VKAPI_ATTR VkResult VKAPI_CALL deviceWaitIdle(VkDevice handle) { return waitUntilSent(deviceOf(handle), nullptr); }

VKAPI_ATTR VkResult VKAPI_CALL waitForFences(VkDevice handle, uint32_t count, const VkFence* fences, VkBool32 all,
                                             uint64_t timeout) {
  return unlessLost(deviceOf(handle).vk.WaitForFences(handle, count, fences, all, timeout));
}

VKAPI_ATTR VkResult VKAPI_CALL acquireImage(VkDevice handle, VkSwapchainKHR swapchain, uint64_t timeout,
                                            VkSemaphore semaphore, VkFence fence, uint32_t* index) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  if (semaphore) device.signalled[semaphore] = 1;
  return device.vk.AcquireNextImageKHR(handle, swapchain, timeout, semaphore, fence, index);
}

// What it waits for must have been sent.
VKAPI_ATTR VkResult VKAPI_CALL presentImage(VkQueue handle, const VkPresentInfoKHR* info) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  for (VkSemaphore wait : std::span(info->pWaitSemaphores, info->waitSemaphoreCount)) device.signalled[wait] = 0;
  return device.vk.QueuePresentKHR(device.realQueue, info);
}

// lavapipe does not know our queues.
VKAPI_ATTR VkResult VKAPI_CALL nameObject(VkDevice handle, const VkDebugUtilsObjectNameInfoEXT* info) {
  if (info->objectType == VK_OBJECT_TYPE_QUEUE) return VK_SUCCESS;
  return deviceOf(handle).vk.SetDebugUtilsObjectNameEXT(handle, info);
}
VKAPI_ATTR void VKAPI_CALL beginLabel(VkQueue, const VkDebugUtilsLabelEXT*) {}
VKAPI_ATTR void VKAPI_CALL endLabel(VkQueue) {}

VKAPI_ATTR void VKAPI_CALL getQueue(VkDevice handle, uint32_t family, uint32_t index, VkQueue* queue) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  const auto [entry, isNew] = device.queues.try_emplace({family, index});
  *queue = reinterpret_cast<VkQueue>(&entry->second);
  if (isNew) entry->second.loaderData = dispatchKey(handle);
}

}  // namespace

std::span<const Hook> queueHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{
      Hook("vkQueueSubmit", submit<&Dispatch::QueueSubmit, vku::safe_VkSubmitInfo, VkSubmitInfo>),
      Hook("vkQueueSubmit2", submit<&Dispatch::QueueSubmit2, vku::safe_VkSubmitInfo2, VkSubmitInfo2>),
      Hook("vkQueueBindSparse", submit<&Dispatch::QueueBindSparse, vku::safe_VkBindSparseInfo, VkBindSparseInfo>),
      Hook("vkSignalSemaphore", signalSemaphore),
      Hook(kSignalFromOutside, signalSemaphore),
      Hook("vkImportSemaphoreFdKHR", importSemaphore),
      Hook("vkImportSemaphoreWin32HandleKHR", importSemaphore),
      Hook(
          "vkLatencySleepNV", +[](VkDevice, VkSwapchainKHR, const VkLatencySleepInfoNV*) { return VK_SUCCESS; }),
      Hook("vkImportFenceFdKHR", importFence),
      Hook("vkImportFenceWin32HandleKHR", importFence),
      Hook("vkGetSemaphoreCounterValue", getCounter),
      Hook("vkSetDebugUtilsObjectNameEXT", nameObject),
      Hook("vkQueueBeginDebugUtilsLabelEXT", beginLabel),
      Hook("vkQueueEndDebugUtilsLabelEXT", endLabel),
      Hook("vkAcquireNextImageKHR", acquireImage),
      Hook("vkQueuePresentKHR", presentImage),
      Hook("vkQueueWaitIdle", queueWaitIdle),
      Hook("vkDeviceWaitIdle", deviceWaitIdle),
      Hook("vkWaitForFences", waitForFences),
      Hook("vkGetDeviceQueue", getQueue)};
  return hooks;
}

}  // namespace sim
