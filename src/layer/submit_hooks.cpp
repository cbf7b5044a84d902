// Queue operations and semaphores.
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <list>

#include "layer/hooks.h"

namespace copyguard {
namespace {

void addPoint(const Tracker& tracker, std::vector<SemaphorePoint>& points, VkSemaphore handle, uint64_t value) {
  if (auto semaphore = tracker.semaphores.find(handle)) points.push_back({std::move(semaphore), value});
}

// VkSubmitInfo and VkBindSparseInfo name their semaphores alike.
template <typename Info>
void readSemaphores(const Tracker& tracker, const Info& info, Batch& batch) {
  const auto* chained = vku::FindStructInPNextChain<VkTimelineSemaphoreSubmitInfo>(info.pNext);
  const VkTimelineSemaphoreSubmitInfo values = chained ? *chained : VkTimelineSemaphoreSubmitInfo{};
  for (uint32_t i = 0; i < info.waitSemaphoreCount; ++i) {
    const bool hasValue = i < values.waitSemaphoreValueCount && values.pWaitSemaphoreValues;
    addPoint(tracker, batch.waits, info.pWaitSemaphores[i], hasValue ? values.pWaitSemaphoreValues[i] : 0);
  }
  for (uint32_t i = 0; i < info.signalSemaphoreCount; ++i) {
    const bool hasValue = i < values.signalSemaphoreValueCount && values.pSignalSemaphoreValues;
    addPoint(tracker, batch.signals, info.pSignalSemaphores[i], hasValue ? values.pSignalSemaphoreValues[i] : 0);
  }
}

void addCommands(Batch& batch, VkCommandBuffer handle) {
  const auto commands = registry().commandBuffers.find(handle);
  batch.commands.push_back({.recording = commands ? commands->recording : nullptr});
}

void read(const Tracker& tracker, const VkSubmitInfo& info, Batch& batch) {
  readSemaphores(tracker, info, batch);
  for (VkCommandBuffer handle : std::span(info.pCommandBuffers, info.commandBufferCount)) addCommands(batch, handle);
  // That structure has a mask for each command buffer.
  batch.allowsRelays = !vku::FindStructInPNextChain<VkDeviceGroupSubmitInfo>(info.pNext);
}

void read(const Tracker& tracker, const VkSubmitInfo2& info, Batch& batch) {
  for (const auto& wait : std::span(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)) {
    addPoint(tracker, batch.waits, wait.semaphore, wait.value);
  }
  for (const auto& signal : std::span(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount)) {
    addPoint(tracker, batch.signals, signal.semaphore, signal.value);
  }
  for (const auto& commands : std::span(info.pCommandBufferInfos, info.commandBufferInfoCount)) {
    addCommands(batch, commands.commandBuffer);
  }
}

void read(const Tracker& tracker, const VkBindSparseInfo& info, Batch& batch) {
  readSemaphores(tracker, info, batch);
  for (const VkSparseBufferMemoryBindInfo& binds : std::span(info.pBufferBinds, info.bufferBindCount)) {
    const auto buffer = tracker.buffers.find(binds.buffer);
    for (const VkSparseMemoryBind& bind : std::span(binds.pBinds, buffer ? binds.bindCount : 0)) {
      batch.binds.push_back(
          {buffer, bind.resourceOffset, {bind.size, tracker.memories.find(bind.memory), bind.memoryOffset}});
    }
  }
}

VkCommandBuffer entryLike(VkCommandBuffer /*model*/, VkCommandBuffer ours) { return ours; }
VkCommandBufferSubmitInfo entryLike(const VkCommandBufferSubmitInfo& model, VkCommandBuffer ours) {
  return {model.sType, nullptr, ours, model.deviceMask};
}

// Holds the lists of command buffers that have relays put in.
class RelayInserter {
 public:
  void insert(const Batch& batch, VkSubmitInfo& info) {
    insert(batch, info.commandBufferCount, info.pCommandBuffers, handles_);
  }
  void insert(const Batch& batch, VkSubmitInfo2& info) {
    insert(batch, info.commandBufferInfoCount, info.pCommandBufferInfos, infos_);
  }
  void insert(const Batch&, VkBindSparseInfo&) {}

 private:
  template <typename Entry>
  static void insert(const Batch& batch, uint32_t& count, const Entry*& entries, std::list<std::vector<Entry>>& lists) {
    if (std::ranges::none_of(batch.commands, [](const auto& commands) { return commands.relay != nullptr; })) return;
    std::vector<Entry>& list = lists.emplace_back();
    for (uint32_t i = 0; i < count; ++i) {
      const Relay* relay = batch.commands[i].relay.get();
      if (relay) list.push_back(entryLike(entries[i], relay->before()));
      list.push_back(entries[i]);
      if (relay) list.push_back(entryLike(entries[i], relay->after()));
    }
    count = static_cast<uint32_t>(list.size());
    entries = list.data();
  }

  std::list<std::vector<VkCommandBuffer>> handles_;
  std::list<std::vector<VkCommandBufferSubmitInfo>> infos_;
};

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  std::vector<Info> ours;
  std::vector<std::shared_ptr<Batch>> batches;
  RelayInserter relays;
  tracker.guarded([&] {
    ours.assign(infos, infos + count);
    for (Info& info : ours) {
      const auto& batch = batches.emplace_back(std::make_shared<Batch>());
      read(tracker, info, *batch);
      tracker.submissions.submit(queue, batch);
      relays.insert(*batch, info);
      if (batch->calls != 0) deliverAtExit();
    }
    // Before the driver has the work, which may crash the process.
    tracker.outbox.deliverWithoutWaiting();
  });
  const VkResult result = (tracker.driver.vk.*Next)(queue, count, ours.empty() ? infos : ours.data(), fence);
  if (result == VK_ERROR_DEVICE_LOST) {
    tracker.deliverFinished(result);
  } else if (result != VK_SUCCESS) {
    tracker.guarded([&] {
      for (const auto& batch : batches) tracker.submissions.withdraw(batch);
    });
  }
  return result;
}

void onCreateSemaphore(Tracker& tracker, const VkSemaphoreCreateInfo* info, const VkAllocationCallbacks*,
                       VkSemaphore* handle) {
  const auto* type = vku::FindStructInPNextChain<VkSemaphoreTypeCreateInfo>(info->pNext);
  const auto* exported = vku::FindStructInPNextChain<VkExportSemaphoreCreateInfo>(info->pNext);
  const auto semaphore = std::make_shared<Semaphore>();
  semaphore->handle = *handle;
  semaphore->timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
  semaphore->external = exported && exported->handleTypes != 0;
  if (semaphore->timeline) semaphore->reached = type->initialValue;
  tracker.semaphores.insert(*handle, semaphore);
}

void onDestroySemaphore(Tracker& tracker, VkSemaphore handle, const VkAllocationCallbacks*) {
  if (const auto semaphore = tracker.semaphores.take(handle)) tracker.submissions.forget(*semaphore);
}

void onImport(Tracker& tracker, const VkImportSemaphoreFdInfoKHR* info) {
  if (const auto semaphore = tracker.semaphores.find(info->semaphore)) semaphore->external = true;
}

void onSignal(Tracker& tracker, const VkSemaphoreSignalInfo* info) {
  if (const auto semaphore = tracker.semaphores.find(info->semaphore)) {
    tracker.submissions.signalFromHost(*semaphore, info->value);
  }
  tracker.outbox.deliverWithoutWaiting();
}

}  // namespace

std::span<const Hook> submitHooks() {
  using Table = VkuDeviceDispatchTable;
  static const std::array hooks{Hook("vkQueueSubmit", submit<&Table::QueueSubmit, VkSubmitInfo>),
                                Hook("vkQueueSubmit2", submit<&Table::QueueSubmit2, VkSubmitInfo2>),
                                Hook("vkQueueSubmit2KHR", submit<&Table::QueueSubmit2KHR, VkSubmitInfo2>),
                                Hook("vkQueueBindSparse", submit<&Table::QueueBindSparse, VkBindSparseInfo>),
                                COPYGUARD_OBSERVE(onSuccess, CreateSemaphore, onCreateSemaphore),
                                COPYGUARD_OBSERVE(before, DestroySemaphore, onDestroySemaphore),
                                COPYGUARD_OBSERVE(onSuccess, ImportSemaphoreFdKHR, onImport),
                                COPYGUARD_OBSERVE(before, SignalSemaphore, onSignal),
                                COPYGUARD_OBSERVE(before, SignalSemaphoreKHR, onSignal)};
  return hooks;
}

}  // namespace copyguard
