#include "cli/selftest/word_target.h"

#include "cli/selftest/image_copies.h"
#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

constexpr VkBufferImageCopy kAllWords{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                      .imageExtent = {WordSource::kImageSide, WordSource::kImageSide, 1}};

template <typename Barrier>
Barrier barrierBetween(BarrierScope from, BarrierScope to) {
  Barrier barrier = vku::InitStructHelper();
  barrier.srcStageMask = from.stage;
  barrier.srcAccessMask = from.access;
  barrier.dstStageMask = to.stage;
  barrier.dstAccessMask = to.access;
  barrier.srcQueueFamilyIndex = barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
  return barrier;
}

template <typename Record>
std::vector<std::byte> bytesOfRecord(const Record& record) {
  const auto bytes = std::as_bytes(std::span(&record, 1));
  return {bytes.begin(), bytes.end()};
}

ImageKind imageOfWords(VkImageUsageFlags usage) {
  ImageKind kind{WordSource::kFormat};
  kind.usage |= usage;
  return kind;
}

}  // namespace

void bufferBarrier(const TestDevice& device, VkCommandBuffer commands, VkBuffer buffer, BarrierScope from,
                   BarrierScope to) {
  auto barrier = barrierBetween<VkBufferMemoryBarrier2>(from, to);
  barrier.buffer = buffer;
  barrier.size = VK_WHOLE_SIZE;
  const VkDependencyInfo info{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .bufferMemoryBarrierCount = 1, .pBufferMemoryBarriers = &barrier};
  device.vk.CmdPipelineBarrier2(commands, &info);
}

bool WordTarget::isSupported(const TestDevice& device, Command command, VkFlags usage) {
  return !isImage(command) || ifSupported(device, command, imageOfWords(usage));
}

WordTarget::WordTarget(TestDevice& device, Command command, const std::vector<uint32_t>& words, VkFlags usage,
                       Placement where)
    : device_(device),
      command_(command),
      buffer_(isImage(command) ? device.holding("image's", words, kBothTransfers)
                               : device.holding("destination", words, kBothTransfers | usage, where)) {
  if (isImage(command)) {
    source_.image = makeImage(device, imageOfWords(usage), kAllWords.imageExtent, 1);
  } else {
    source_.buffer = buffer_.handle;
  }
}

std::vector<std::byte> WordTarget::recordFrom(const GuardedBuffer& source) const {
  if (!source_.image) {
    return bytesOfRecord(VkCopyMemoryIndirectCommandKHR{source.address, buffer_.address, buffer_.bytes.size()});
  }
  return bytesOfRecord(VkCopyMemoryToImageIndirectCommandKHR{
      source.address, 0, 0, kAllWords.imageSubresource, {}, kAllWords.imageExtent});
}

void WordTarget::prepare(VkCommandBuffer commands, VkImageLayout layout) {
  if (!source_.image) return;
  barrier(commands, {}, kCopyWrites, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
  device_.vk.CmdCopyBufferToImage(commands, buffer_.handle, source_.image, source_.layout, 1, &kAllWords);
  barrier(commands, kCopyWrites,
          {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT}, layout);
}

void WordTarget::barrier(VkCommandBuffer commands, BarrierScope from, BarrierScope to, VkImageLayout layout) {
  if (!source_.image) return bufferBarrier(device_, commands, buffer_.handle, from, to);
  auto barrier = barrierBetween<VkImageMemoryBarrier2>(from, to);
  barrier.oldLayout = source_.layout;
  barrier.newLayout = source_.layout = layout;
  barrier.image = source_.image;
  barrier.subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
  const VkDependencyInfo info{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .imageMemoryBarrierCount = 1, .pImageMemoryBarriers = &barrier};
  device_.vk.CmdPipelineBarrier2(commands, &info);
}

void WordTarget::copyIndirectly(VkCommandBuffer commands, const GuardedBuffer& records) const {
  CopyCall call = TestDevice::callFor(command_, records, records.bytes.size());
  call.image = source_.image;
  call.layout = source_.layout;
  call.subresources = &kAllWords.imageSubresource;
  callDriver(device_.vk, commands, call);
}

void WordTarget::copyDirectlyTo(VkCommandBuffer commands, const GuardedBuffer& other) const {
  if (source_.image) {
    return device_.vk.CmdCopyImageToBuffer(commands, source_.image, source_.layout, other.handle, 1, &kAllWords);
  }
  const VkBufferCopy all{0, 0, buffer_.bytes.size()};
  device_.vk.CmdCopyBuffer(commands, buffer_.handle, other.handle, 1, &all);
}

}  // namespace copyguard
