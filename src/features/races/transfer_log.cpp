#include "features/races/transfer_log.h"

#include "features/races/geometry.h"

namespace copyguard {

// No indirect copy can write an image that lacks TRANSFER_DST.
void TransferLog::touch(Usage usage, const std::shared_ptr<const Image>& image, Texels texels) const {
  if (!image || !image->tracksLayout()) return;
  for (VkImageAspectFlags left = texels.layers.aspectMask; left != 0; left &= left - 1) {
    texels.layers.aspectMask = lowestOf(left);
    if (const auto region = regionIn(*image, texels)) writer_.log.add(ImageTouch{usage, image, *region});
  }
}

void TransferLog::copy(const Place& memory, uint32_t rowLength, uint32_t imageHeight, VkImage image,
                       const Texels& texels, bool toImage) const {
  const auto known = writer_.device.tracker.images.find(image);
  std::optional<Region> region = known ? regionIn(*known, texels) : std::nullopt;
  if (!region) return;
  touch(toImage ? Usage::CopyWrite : Usage::CopyRead, known, texels);
  region->record.source = memory.start;
  region->record.rowLength = rowLength;
  region->record.imageHeight = imageHeight;
  forEachStretch(*region, [&](uint64_t start, uint64_t size) {
    touch(toImage ? Usage::CopyRead : Usage::CopyWrite, {memory.buffer, start, size, memory.kind});
  });
}

// The extent is in the source's texels, and the destination gets as many blocks.
void TransferLog::copy(VkImage source, const Texels& from, VkImage destination, const Texels& to) const {
  const auto read = writer_.device.tracker.images.find(source);
  const auto written = writer_.device.tracker.images.find(destination);
  if (!read || !written) return;
  touch(Usage::CopyRead, read, from);
  const VkExtent3D fromBlock = read->block(lowestOf(from.layers.aspectMask)).extent;
  const VkExtent3D toBlock = written->block(lowestOf(to.layers.aspectMask)).extent;
  touch(Usage::CopyWrite, written,
        {to.layers,
         to.offset,
         {gpu::divideUp(from.extent.width, fromBlock.width) * toBlock.width,
          gpu::divideUp(from.extent.height, fromBlock.height) * toBlock.height,
          gpu::divideUp(from.extent.depth, fromBlock.depth) * toBlock.depth}});
}

void TransferLog::blit(Usage usage, VkImage image, const VkImageSubresourceLayers& layers,
                       const VkOffset3D (&corners)[2]) const {
  const auto& [one, other] = corners;
  const auto distance = [](int32_t from, int32_t to) { return static_cast<uint32_t>(std::abs(int64_t{to} - from)); };
  touch(usage, writer_.device.tracker.images.find(image),
        {layers,
         {std::min(one.x, other.x), std::min(one.y, other.y), std::min(one.z, other.z)},
         {distance(one.x, other.x), distance(one.y, other.y), distance(one.z, other.z)}});
}

void TransferLog::resolve(VkImage destination, const Texels& texels) const {
  touch(Usage::ResolveWrite, writer_.device.tracker.images.find(destination), texels);
}

void TransferLog::clear(VkImage image, std::span<const VkImageSubresourceRange> ranges) const {
  const auto known = writer_.device.tracker.images.find(image);
  if (!known) return;
  for (const VkImageSubresourceRange& range : ranges) {
    for (uint32_t level = range.baseMipLevel; level < known->endLevel(range); ++level) {
      touch(Usage::ClearWrite, known,
            {{range.aspectMask, level, range.baseArrayLayer, range.layerCount}, {}, known->info.extent});
    }
  }
}

// Of a kind of query that we do not know, the first value is certain.
void TransferLog::copyQueries(VkQueryPool pool, uint32_t count, Place results, uint64_t stride,
                              VkQueryResultFlags flags) const {
  const auto known = writer_.device.tracker.queryPools.find(pool);
  const uint64_t values = known ? known->valuesPerQuery : 0;
  const uint64_t extra = (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) ? 1 : 0;
  results.size = (values == 0 ? 1 : values + extra) * ((flags & VK_QUERY_RESULT_64_BIT) ? 8 : 4);
  if (stride == results.size && count != 0) results.size *= std::exchange(count, 1);
  for (uint32_t query = 0; query < count; ++query, results.start += stride) touch(Usage::CopyWrite, results);
}

}  // namespace copyguard
