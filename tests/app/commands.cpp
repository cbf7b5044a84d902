// App's command buffers and queue operations.
#include "app/hardware.h"

namespace app {
namespace {

uint32_t countOf(const auto& elements) { return static_cast<uint32_t>(elements.size()); }

// A submission's semaphores, in the shape that vkQueueSubmit and vkQueueBindSparse take.
struct SemaphoreLists {
  explicit SemaphoreLists(const Submission& submission) {
    for (const Point& wait : submission.waits) {
      waits.push_back(wait.semaphore);
      waitValues.push_back(wait.value);
      stages.push_back(static_cast<VkPipelineStageFlags>(wait.stage));
    }
    for (const Point& signal : submission.signals) {
      signals.push_back(signal.semaphore);
      signalValues.push_back(signal.value);
    }
    values = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
              nullptr,
              countOf(waits),
              waitValues.data(),
              countOf(signals),
              signalValues.data()};
  }

  template <typename Info>
  Info info() const {
    Info made = vku::InitStructHelper();
    made.pNext = waits.empty() && signals.empty() ? nullptr : &values;
    made.waitSemaphoreCount = countOf(waits);
    made.pWaitSemaphores = waits.data();
    made.signalSemaphoreCount = countOf(signals);
    made.pSignalSemaphores = signals.data();
    return made;
  }

  std::vector<VkSemaphore> waits, signals;
  std::vector<uint64_t> waitValues, signalValues;
  std::vector<VkPipelineStageFlags> stages;
  VkTimelineSemaphoreSubmitInfo values{};
};

std::vector<VkSemaphoreSubmitInfo> infosOf(const std::vector<Point>& points) {
  std::vector<VkSemaphoreSubmitInfo> infos;
  for (const Point& point : points) {
    infos.push_back({VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, point.semaphore, point.value, point.stage, 0});
  }
  return infos;
}

}  // namespace

VkCommandPool App::pool(uint32_t family, VkCommandPoolCreateFlags flags) {
  if (family != 0) requireSimulatedDevice("its queue families");
  return make(vk.CreateCommandPool, vk.DestroyCommandPool,
              {.flags = flags | VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, .queueFamilyIndex = family});
}

VkCommandBuffer App::allocate(VkCommandPool from, VkCommandBufferLevel level) const {
  const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, from, level, 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  check(vk.AllocateCommandBuffers(device, &info, &commands));
  return commands;
}

VkCommandBuffer App::begin(VkCommandBuffer commands, VkCommandBufferUsageFlags flags,
                           VkCommandBufferInheritanceInfo inheritance) const {
  inheritance.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO;
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, flags, &inheritance};
  check(vk.BeginCommandBuffer(commands, &info));
  return commands;
}

VkCommandBuffer App::beginSecondary(VkCommandBufferUsageFlags flags, VkCommandBufferInheritanceInfo inheritance) {
  return begin(allocate(pool(), VK_COMMAND_BUFFER_LEVEL_SECONDARY), flags, inheritance);
}

VkCommandBuffer App::end(VkCommandBuffer commands) const {
  check(vk.EndCommandBuffer(commands));
  return commands;
}

void App::barrier(VkCommandBuffer commands) const {
  const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                            VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0,
                        nullptr, 0, nullptr);
}

void App::transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                     VkImageSubresourceRange range) const {
  const VkImageMemoryBarrier change = imageBarrier(image, from, to, range);
  vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr,
                        0, nullptr, 1, &change);
}

void App::copy(VkCommandBuffer commands, const RecordRange& records, uint32_t count,
               VkAddressCopyFlagsKHR flags) const {
  if (options.nv) {
    return vk.CmdCopyMemoryIndirectNV(commands, records.address, count, static_cast<uint32_t>(records.stride));
  }
  const VkCopyMemoryIndirectInfoKHR info{
      VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, flags, flags, count, records};
  vk.CmdCopyMemoryIndirectKHR(commands, &info);
}

void App::copy(VkCommandBuffer commands, const std::vector<MemoryCopy>& records, VkAddressCopyFlagsKHR flags) {
  copy(commands, store(records), countOf(records), flags);
}

void App::copyToImage(VkCommandBuffer commands, const RecordRange& records,
                      std::span<const VkImageSubresourceLayers> subresources, VkImage image, VkImageLayout layout,
                      VkAddressCopyFlagsKHR flags) const {
  if (options.nv) {
    return vk.CmdCopyMemoryToImageIndirectNV(commands, records.address, countOf(subresources),
                                             static_cast<uint32_t>(records.stride), image, layout, subresources.data());
  }
  const VkCopyMemoryToImageIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
                                                nullptr,
                                                flags,
                                                countOf(subresources),
                                                records,
                                                image,
                                                layout,
                                                subresources.data()};
  vk.CmdCopyMemoryToImageIndirectKHR(commands, &info);
}

void App::copyToImage(VkCommandBuffer commands, const std::vector<ImageCopy>& records, VkImage image,
                      VkImageLayout layout, VkAddressCopyFlagsKHR flags) {
  std::vector<VkImageSubresourceLayers> subresources;
  for (const ImageCopy& record : records) subresources.push_back(record.imageSubresource);
  copyToImage(commands, store(records), subresources, image, layout, flags);
}

VkQueue App::queue(uint32_t family, uint32_t index) const {
  if (family != 0 || index != 0) requireSimulatedDevice("its queues");
  VkQueue handle = VK_NULL_HANDLE;
  vk.GetDeviceQueue(device, family, index, &handle);
  return handle;
}

void App::submit(const Submission& submission) const {
  VkQueue target = submission.queue ? submission.queue : queue();
  if (submission.second) {
    const auto waits = infosOf(submission.waits);
    const auto signals = infosOf(submission.signals);
    std::vector<VkCommandBufferSubmitInfo> commands;
    for (VkCommandBuffer each : submission.commands) {
      commands.push_back({VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, each, 0});
    }
    const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                             nullptr,
                             0,
                             countOf(waits),
                             waits.data(),
                             countOf(commands),
                             commands.data(),
                             countOf(signals),
                             signals.data()};
    return check(vk.QueueSubmit2(target, 1, &info, submission.fence));
  }
  const SemaphoreLists lists(submission);
  auto info = lists.info<VkSubmitInfo>();
  info.pWaitDstStageMask = lists.stages.data();
  info.commandBufferCount = countOf(submission.commands);
  info.pCommandBuffers = submission.commands.data();
  const std::vector<uint32_t> masks(submission.deviceGroup ? info.commandBufferCount : 0, 1);
  const VkDeviceGroupSubmitInfo group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      .commandBufferCount = countOf(masks),
                                      .pCommandBufferDeviceMasks = masks.data()};
  if (submission.deviceGroup) info.pNext = &group;
  check(vk.QueueSubmit(target, 1, &info, submission.fence));
}

void App::run(VkCommandBuffer commands, uint32_t family) const {
  submit({.commands = {end(commands)}, .queue = queue(family)});
  check(vk.QueueWaitIdle(queue(family)));
}

void App::bindSparse(const Buffer& buffer, const std::vector<VkSparseMemoryBind>& binds,
                     const Submission& order) const {
  const VkSparseBufferMemoryBindInfo bufferBinds{buffer.handle, countOf(binds), binds.data()};
  const SemaphoreLists lists(order);
  auto info = lists.info<VkBindSparseInfo>();
  info.bufferBindCount = 1;
  info.pBufferBinds = &bufferBinds;
  check(vk.QueueBindSparse(order.queue ? order.queue : queue(), 1, &info, order.fence));
  if (order.waits.empty() && order.signals.empty()) idle();
}

void App::signal(VkSemaphore semaphore, uint64_t value) const {
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, semaphore, value};
  check(vk.SignalSemaphore(device, &info));
}

void App::wait(VkSemaphore semaphore, uint64_t value) const {
  const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &semaphore, &value};
  check(vk.WaitSemaphores(device, &info, UINT64_MAX));
}

}  // namespace app
