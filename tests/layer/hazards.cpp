#include "layer/hazards.h"

#include <thread>

namespace test {

Barrier::Barrier(Scope from, Scope to, VkBuffer buffer, uint64_t offset, uint64_t size)
    : memory_(vku::InitStructHelper()), buffer_(vku::InitStructHelper()), image_(vku::InitStructHelper()) {
  const auto setScopes = [&](auto& barrier) {
    std::tie(barrier.srcStageMask, barrier.srcAccessMask) = std::pair(from.stages, from.access);
    std::tie(barrier.dstStageMask, barrier.dstAccessMask) = std::pair(to.stages, to.access);
  };
  setScopes(memory_);
  setScopes(buffer_);
  setScopes(image_);
  std::tie(buffer_.buffer, buffer_.offset, buffer_.size) = std::tuple(buffer, offset, size);
  between(VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED);
}

Barrier::Barrier(Scope from, Scope to, VkImage image, VkImageLayout oldLayout, VkImageSubresourceRange range)
    : Barrier(from, to) {
  std::tie(image_.oldLayout, image_.newLayout) = std::pair(oldLayout, VK_IMAGE_LAYOUT_GENERAL);
  std::tie(image_.image, image_.subresourceRange) = std::pair(image, range);
}

Barrier& Barrier::between(uint32_t fromFamily, uint32_t toFamily) {
  buffer_.srcQueueFamilyIndex = image_.srcQueueFamilyIndex = fromFamily;
  buffer_.dstQueueFamilyIndex = image_.dstQueueFamilyIndex = toFamily;
  return *this;
}

VkDependencyInfo Barrier::info() const {
  const uint32_t buffers = buffer_.buffer ? 1 : 0;
  const uint32_t images = image_.image ? 1 : 0;
  return {VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
          nullptr,
          0,
          1 - buffers - images,
          &memory_,
          buffers,
          &buffer_,
          images,
          &image_};
}

Step Barrier::on(const Gpu& gpu) const {
  return [&gpu, *this](VkCommandBuffer commands) { gpu.vk.CmdPipelineBarrier2(commands, pointerTo(info())); };
}

Step Barrier::inFirstGeneration(const Gpu& gpu, std::vector<VkEvent> events) const {
  return [&gpu, *this, events = std::move(events)](VkCommandBuffer commands) {
    const auto from = static_cast<VkPipelineStageFlags>(memory_.srcStageMask);
    const auto to = static_cast<VkPipelineStageFlags>(memory_.dstStageMask);
    const auto written = static_cast<VkAccessFlags>(memory_.srcAccessMask);
    const auto used = static_cast<VkAccessFlags>(memory_.dstAccessMask);
    const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, written, used};
    const VkBufferMemoryBarrier buffer{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                       nullptr,
                                       written,
                                       used,
                                       buffer_.srcQueueFamilyIndex,
                                       buffer_.dstQueueFamilyIndex,
                                       buffer_.buffer,
                                       buffer_.offset,
                                       buffer_.size};
    const VkImageMemoryBarrier image{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                     nullptr,
                                     written,
                                     used,
                                     image_.oldLayout,
                                     image_.newLayout,
                                     image_.srcQueueFamilyIndex,
                                     image_.dstQueueFamilyIndex,
                                     image_.image,
                                     image_.subresourceRange};
    const VkDependencyInfo counts = info();
    if (events.empty()) {
      return gpu.vk.CmdPipelineBarrier(commands, from, to, 0, counts.memoryBarrierCount, &memory,
                                       counts.bufferMemoryBarrierCount, &buffer, counts.imageMemoryBarrierCount,
                                       &image);
    }
    gpu.vk.CmdWaitEvents(commands, static_cast<uint32_t>(events.size()), events.data(), from, to,
                         counts.memoryBarrierCount, &memory, counts.bufferMemoryBarrierCount, &buffer,
                         counts.imageMemoryBarrierCount, &image);
  };
}

void pollUntilEqual(const Buffer& written, const Buffer& source) {
  while (*reinterpret_cast<volatile uint32_t*>(written.data) != source.word(0)) std::this_thread::yield();
}

VkCommandBuffer recordSteps(Gpu& gpu, const std::vector<Step>& steps, VkCommandBuffer commands) {
  if (!commands) commands = gpu.begin();
  for (const Step& step : steps) step(commands);
  return gpu.end(commands);
}

Step inSecondary(Gpu& gpu, const Step& step, VkCommandBufferUsageFlags flags) {
  VkCommandBuffer secondary = recordSteps(gpu, {step}, gpu.beginSecondary(flags));
  return [&gpu, secondary](VkCommandBuffer commands) { gpu.vk.CmdExecuteCommands(commands, 1, &secondary); };
}

std::vector<Heard> expectOf(Gpu& gpu, const std::vector<Step>& steps, Ids ids, const char* file, int line) {
  gpu.submit({.commands = {recordSteps(gpu, steps)}});
  gpu.idle();
  std::vector<Heard> heard = gpu.expect(std::move(ids), file, line);
  heard.resize(std::max<size_t>(heard.size(), 1));
  return heard;
}

}  // namespace test
