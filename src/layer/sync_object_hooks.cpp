// Semaphores, fences and events.
#include "layer/core_hooks.h"
#include "tracking/barriers.h"

namespace copyguard {
namespace {

void onCreateSemaphore(Tracker& tracker, const VkSemaphoreCreateInfo* info, const VkAllocationCallbacks*,
                       VkSemaphore* handle) {
  const auto* type = vku::FindStructInPNextChain<VkSemaphoreTypeCreateInfo>(info->pNext);
  const auto* exported = vku::FindStructInPNextChain<VkExportSemaphoreCreateInfo>(info->pNext);
  const bool timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
  const auto semaphore = std::make_shared<Semaphore>(*handle, timeline, timeline ? type->initialValue : 0);
  semaphore->external = exported && exported->handleTypes != 0;
  tracker.semaphores.insert(*handle, semaphore);
}

void onDestroySemaphore(Tracker& tracker, VkSemaphore handle, const VkAllocationCallbacks*) {
  if (const auto semaphore = tracker.semaphores.take(handle)) tracker.timeline.forget(*semaphore);
}

VkResult importSemaphore(PFN_vkImportSemaphoreFdKHR next, VkDevice device, const VkImportSemaphoreFdInfoKHR* info) {
  Tracker& tracker = *deviceOf(device).tracker;
  const auto semaphore = tracker.semaphores.find(info->semaphore);
  if (semaphore) tracker.guarded([&] { tracker.timeline.markExternal(*semaphore); });
  const VkResult result = next(device, info);
  if (semaphore && result == VK_SUCCESS) tracker.guarded([&] { tracker.timeline.noteImported(*semaphore); });
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL importFdSemaphore(VkDevice device, const VkImportSemaphoreFdInfoKHR* info) {
  return importSemaphore(deviceOf(device).driver.vk.ImportSemaphoreFdKHR, device, info);
}

VKAPI_ATTR VkResult VKAPI_CALL importWin32Semaphore(VkDevice device, const VkImportSemaphoreFdInfoKHR* info) {
  return importSemaphore(below<PFN_vkImportSemaphoreFdKHR>(device, "vkImportSemaphoreWin32HandleKHR"), device, info);
}

// The driver itself will signal the semaphore.
void onLegacySleep(Tracker& tracker, VkSemaphore handle, uint64_t) {
  if (const auto semaphore = tracker.semaphores.find(handle)) tracker.timeline.markExternal(*semaphore);
}

void onSleep(Tracker& tracker, VkSwapchainKHR, const VkLatencySleepInfoNV* info) {
  onLegacySleep(tracker, info->signalSemaphore, info->value);
}

void onSignal(Tracker& tracker, const VkSemaphoreSignalInfo* info) {
  if (const auto semaphore = tracker.semaphores.find(info->semaphore)) {
    tracker.timeline.signalFromHost(*semaphore, info->value);
  }
  tracker.outbox.deliverWithoutWaiting(std::nullopt);
}

void onCreateFence(Tracker& tracker, const VkFenceCreateInfo* info, const VkAllocationCallbacks*, VkFence* handle) {
  const auto* exported = vku::FindStructInPNextChain<VkExportFenceCreateInfo>(info->pNext);
  const auto fence = std::make_shared<HostSyncPoint>();
  fence->exported = exported && exported->handleTypes != 0;
  tracker.fences.insert(*handle, fence);
}

void onCreateEvent(Tracker& tracker, const VkEventCreateInfo*, const VkAllocationCallbacks*, VkEvent* handle) {
  tracker.events.insert(*handle, std::make_shared<HostSyncPoint>());
}

void onImportFence(Tracker& tracker, const VkImportFenceFdInfoKHR* info) {
  if (const auto fence = tracker.fences.find(info->fence)) tracker.timeline.noteImported(*fence);
}

VKAPI_ATTR VkResult VKAPI_CALL importWin32Fence(VkDevice device, const VkImportFenceFdInfoKHR* info) {
  const VkResult result = below<PFN_vkImportFenceFdKHR>(device, "vkImportFenceWin32HandleKHR")(device, info);
  Tracker& tracker = *deviceOf(device).tracker;
  if (result == VK_SUCCESS) tracker.guarded([&] { onImportFence(tracker, info); });
  return result;
}

template <typename When>
void onSetEvent(CommandBuffer& commands, VkEvent event, When when) {
  commands.addSignal(commands.tracker.events.find(event), HostSyncPoint::kEventSet, sourceStagesOf(when));
}

void onResetEvent(CommandBuffer& commands, VkEvent event, Stages stages) {
  commands.addSignal(commands.tracker.events.find(event), HostSyncPoint::kEventReset, stages);
}

}  // namespace

std::span<const Hook> syncObjectHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreateSemaphore, onCreateSemaphore),
      COPYGUARD_OBSERVE(before, DestroySemaphore, onDestroySemaphore),
      Hook("vkImportSemaphoreFdKHR", importFdSemaphore),
      Hook("vkImportSemaphoreWin32HandleKHR", importWin32Semaphore),
      Hook("vkImportFenceWin32HandleKHR", importWin32Fence),
      COPYGUARD_OBSERVE(before, LatencySleepNV, onSleep),
      COPYGUARD_OBSERVE(before, LatencySleepLegacyNV, onLegacySleep),
      COPYGUARD_OBSERVE_WITH_KHR(before, SignalSemaphore, onSignal),
      COPYGUARD_OBSERVE(after, CreateFence, onCreateFence),
      COPYGUARD_OBSERVE(before, DestroyFence, forget<&Tracker::fences, VkFence>),
      COPYGUARD_OBSERVE(after, ImportFenceFdKHR, onImportFence),
      COPYGUARD_OBSERVE(after, CreateEvent, onCreateEvent),
      COPYGUARD_OBSERVE(before, DestroyEvent, forget<&Tracker::events, VkEvent>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdSetEvent, onSetEvent<VkPipelineStageFlags>),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdSetEvent2, onSetEvent<const VkDependencyInfo*>),
      COPYGUARD_OBSERVE(afterCheckpoint, CmdResetEvent, onResetEvent),
      COPYGUARD_OBSERVE_WITH_KHR(afterCheckpoint, CmdResetEvent2, onResetEvent)};
  return hooks;
}

}  // namespace copyguard
