// The transfer commands that an indirect copy may race with.
#include "features/races/dependency_log.h"
#include "features/races/hooks/hooks.h"
#include "features/races/transfer_log.h"

namespace copyguard {
namespace {

void logBufferCopy(const TransferLog& log, VkBuffer source, VkBuffer destination, auto regions) {
  for (const auto& region : regions) {
    log.touch(Usage::CopyRead, inBuffer(source, region.srcOffset, region.size));
    log.touch(Usage::CopyWrite, inBuffer(destination, region.dstOffset, region.size));
  }
}

void logBufferImageCopy(const TransferLog& log, VkBuffer buffer, VkImage image, auto regions, bool toImage) {
  for (const auto& region : regions) {
    log.copy(inBuffer(buffer, region.bufferOffset), region.bufferRowLength, region.bufferImageHeight, image,
             {region.imageSubresource, region.imageOffset, region.imageExtent}, toImage);
  }
}

void logImageCopy(const TransferLog& log, VkImage source, VkImage destination, auto regions) {
  for (const auto& region : regions) {
    log.copy(source, {region.srcSubresource, region.srcOffset, region.extent}, destination,
             {region.dstSubresource, region.dstOffset});
  }
}

void logBlit(const TransferLog& log, VkImage source, VkImage destination, auto regions) {
  for (const auto& region : regions) {
    log.blit(Usage::BlitRead, source, region.srcSubresource, region.srcOffsets);
    log.blit(Usage::BlitWrite, destination, region.dstSubresource, region.dstOffsets);
  }
}

void logResolve(const TransferLog& log, VkImage destination, auto regions) {
  for (const auto& region : regions) log.resolve(destination, {region.dstSubresource, region.dstOffset, region.extent});
}

auto regionsOf(const auto* info) { return std::span(info->pRegions, info->regionCount); }

void onCopyBuffer(CommandBuffer& commands, VkBuffer from, VkBuffer to, uint32_t count, const VkBufferCopy* regions) {
  logBufferCopy({writerOf(commands), "vkCmdCopyBuffer"}, from, to, std::span(regions, count));
}

void onCopyBuffer2(CommandBuffer& commands, const VkCopyBufferInfo2* info) {
  logBufferCopy({writerOf(commands), "vkCmdCopyBuffer2"}, info->srcBuffer, info->dstBuffer, regionsOf(info));
}

void onCopyMemory(CommandBuffer& commands, const VkCopyDeviceMemoryInfoKHR* info) {
  const TransferLog log(writerOf(commands), "vkCmdCopyMemoryKHR");
  if (!info) return;
  for (const VkDeviceMemoryCopyKHR& region : regionsOf(info)) {
    log.touch(Usage::CopyRead, atAddress(region.srcRange));
    log.touch(Usage::CopyWrite, atAddress({region.dstRange.address, region.srcRange.size}));
  }
}

void onBufferToImage(CommandBuffer& commands, VkBuffer buffer, VkImage image, VkImageLayout, uint32_t count,
                     const VkBufferImageCopy* regions) {
  logBufferImageCopy({writerOf(commands), "vkCmdCopyBufferToImage"}, buffer, image, std::span(regions, count), true);
}

void onBufferToImage2(CommandBuffer& commands, const VkCopyBufferToImageInfo2* info) {
  logBufferImageCopy({writerOf(commands), "vkCmdCopyBufferToImage2"}, info->srcBuffer, info->dstImage, regionsOf(info),
                     true);
}

void onImageToBuffer(CommandBuffer& commands, VkImage image, VkImageLayout, VkBuffer buffer, uint32_t count,
                     const VkBufferImageCopy* regions) {
  logBufferImageCopy({writerOf(commands), "vkCmdCopyImageToBuffer"}, buffer, image, std::span(regions, count), false);
}

void onImageToBuffer2(CommandBuffer& commands, const VkCopyImageToBufferInfo2* info) {
  logBufferImageCopy({writerOf(commands), "vkCmdCopyImageToBuffer2"}, info->dstBuffer, info->srcImage, regionsOf(info),
                     false);
}

template <bool ToImage>
void onMemoryAndImage(CommandBuffer& commands, const VkCopyDeviceMemoryImageInfoKHR* info) {
  const TransferLog log(writerOf(commands), ToImage ? "vkCmdCopyMemoryToImageKHR" : "vkCmdCopyImageToMemoryKHR");
  if (!info) return;
  for (const VkDeviceMemoryImageCopyKHR& region : regionsOf(info)) {
    log.copy(atAddress(region.addressRange), region.addressRowLength, region.addressImageHeight, info->image,
             {region.imageSubresource, region.imageOffset, region.imageExtent}, ToImage);
  }
}

void onCopyImage(CommandBuffer& commands, VkImage from, VkImageLayout, VkImage to, VkImageLayout, uint32_t count,
                 const VkImageCopy* regions) {
  logImageCopy({writerOf(commands), "vkCmdCopyImage"}, from, to, std::span(regions, count));
}

void onCopyImage2(CommandBuffer& commands, const VkCopyImageInfo2* info) {
  logImageCopy({writerOf(commands), "vkCmdCopyImage2"}, info->srcImage, info->dstImage, regionsOf(info));
}

void onBlit(CommandBuffer& commands, VkImage from, VkImageLayout, VkImage to, VkImageLayout, uint32_t count,
            const VkImageBlit* regions, VkFilter) {
  logBlit({writerOf(commands), "vkCmdBlitImage"}, from, to, std::span(regions, count));
}

void onBlit2(CommandBuffer& commands, const VkBlitImageInfo2* info) {
  logBlit({writerOf(commands), "vkCmdBlitImage2"}, info->srcImage, info->dstImage, regionsOf(info));
}

void onResolve(CommandBuffer& commands, VkImage, VkImageLayout, VkImage to, VkImageLayout, uint32_t count,
               const VkImageResolve* regions) {
  logResolve({writerOf(commands), "vkCmdResolveImage"}, to, std::span(regions, count));
}

void onResolve2(CommandBuffer& commands, const VkResolveImageInfo2* info) {
  logResolve({writerOf(commands), "vkCmdResolveImage2"}, info->dstImage, regionsOf(info));
}

void onFillBuffer(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size, uint32_t) {
  TransferLog(writerOf(commands), "vkCmdFillBuffer").touch(Usage::ClearWrite, inBuffer(buffer, offset, size));
}

void onFillMemory(CommandBuffer& commands, const VkDeviceAddressRangeKHR* range, VkAddressCommandFlagsKHR, uint32_t) {
  TransferLog(writerOf(commands), "vkCmdFillMemoryKHR").touch(Usage::ClearWrite, atAddress(*range));
}

void onUpdateBuffer(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size, const void*) {
  TransferLog(writerOf(commands), "vkCmdUpdateBuffer").touch(Usage::ClearWrite, inBuffer(buffer, offset, size));
}

void onUpdateMemory(CommandBuffer& commands, const VkDeviceAddressRangeKHR* range, VkAddressCommandFlagsKHR,
                    VkDeviceSize size, const void*) {
  TransferLog(writerOf(commands), "vkCmdUpdateMemoryKHR").touch(Usage::ClearWrite, atAddress({range->address, size}));
}

template <typename Value>
void onClearImage(CommandBuffer& commands, VkImage image, VkImageLayout, const Value*, uint32_t count,
                  const VkImageSubresourceRange* ranges) {
  const char* name = std::is_same_v<Value, VkClearColorValue> ? "vkCmdClearColorImage" : "vkCmdClearDepthStencilImage";
  TransferLog(writerOf(commands), name).clear(image, {ranges, count});
}

void onCopyQueries(CommandBuffer& commands, VkQueryPool pool, uint32_t, uint32_t count, VkBuffer buffer,
                   VkDeviceSize offset, VkDeviceSize stride, VkQueryResultFlags flags) {
  TransferLog(writerOf(commands), "vkCmdCopyQueryPoolResults")
      .copyQueries(pool, count, inBuffer(buffer, offset), stride, flags);
}

void onCopyQueriesToMemory(CommandBuffer& commands, VkQueryPool pool, uint32_t, uint32_t count,
                           const VkStridedDeviceAddressRangeKHR* range, VkAddressCommandFlagsKHR,
                           VkQueryResultFlags flags) {
  TransferLog(writerOf(commands), "vkCmdCopyQueryPoolResultsToMemoryKHR")
      .copyQueries(pool, count, atAddress({range->address}), range->stride, flags);
}

// A marker is written once the commands before it have passed its stage.
void logMarker(CommandBuffer& commands, const char* name, Stages stage, const Place& place) {
  logDependencies(writerOf(commands), name, std::array{Dependency{{stage}, {kMarkerStage}}});
  AccessLog(writerOf(commands), name).touchEach(Usage::MarkerWrite, place, sizeof(uint32_t));
}

template <CommandName Name>
void onMarker(CommandBuffer& commands, Stages stage, VkBuffer buffer, VkDeviceSize offset, uint32_t) {
  logMarker(commands, Name.text, stage, inBuffer(buffer, offset, sizeof(uint32_t)));
}

void onMarkerToMemory(CommandBuffer& commands, const VkMemoryMarkerInfoAMD* info) {
  logMarker(commands, "vkCmdWriteMarkerToMemoryAMD", info->stage, atAddress(info->dstRange));
}

}  // namespace

std::span<const Hook> transferHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CmdCopyBuffer, onCopyBuffer),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdCopyBuffer2, onCopyBuffer2),
      COPYGUARD_OBSERVE(after, CmdCopyMemoryKHR, onCopyMemory),
      COPYGUARD_OBSERVE(after, CmdCopyBufferToImage, onBufferToImage),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdCopyBufferToImage2, onBufferToImage2),
      COPYGUARD_OBSERVE(after, CmdCopyMemoryToImageKHR, onMemoryAndImage<true>),
      COPYGUARD_OBSERVE(after, CmdCopyImageToBuffer, onImageToBuffer),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdCopyImageToBuffer2, onImageToBuffer2),
      COPYGUARD_OBSERVE(after, CmdCopyImageToMemoryKHR, onMemoryAndImage<false>),
      COPYGUARD_OBSERVE(after, CmdCopyImage, onCopyImage),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdCopyImage2, onCopyImage2),
      COPYGUARD_OBSERVE(after, CmdBlitImage, onBlit),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBlitImage2, onBlit2),
      COPYGUARD_OBSERVE(after, CmdResolveImage, onResolve),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdResolveImage2, onResolve2),
      COPYGUARD_OBSERVE(after, CmdFillBuffer, onFillBuffer),
      COPYGUARD_OBSERVE(after, CmdFillMemoryKHR, onFillMemory),
      COPYGUARD_OBSERVE(after, CmdUpdateBuffer, onUpdateBuffer),
      COPYGUARD_OBSERVE(after, CmdUpdateMemoryKHR, onUpdateMemory),
      COPYGUARD_OBSERVE(after, CmdClearColorImage, onClearImage<VkClearColorValue>),
      COPYGUARD_OBSERVE(after, CmdClearDepthStencilImage, onClearImage<VkClearDepthStencilValue>),
      COPYGUARD_OBSERVE(after, CmdCopyQueryPoolResults, onCopyQueries),
      COPYGUARD_OBSERVE(after, CmdCopyQueryPoolResultsToMemoryKHR, onCopyQueriesToMemory),
      COPYGUARD_OBSERVE(after, CmdWriteBufferMarkerAMD, onMarker<"vkCmdWriteBufferMarkerAMD">),
      COPYGUARD_OBSERVE(after, CmdWriteBufferMarker2AMD, onMarker<"vkCmdWriteBufferMarker2AMD">),
      COPYGUARD_OBSERVE(after, CmdWriteMarkerToMemoryAMD, onMarkerToMemory)};
  return hooks;
}

}  // namespace copyguard
