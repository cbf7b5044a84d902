// Puts what a direct copy, blit, resolve, fill, update or clear touches into its command buffer's log.
#pragma once

#include "features/races/image_places.h"
#include "features/races/log_writer.h"

namespace copyguard {

class TransferLog {
 public:
  TransferLog(const LogWriter& writer, const char* name) : writer_(writer) {
    // So that a program which lacks the barrier gets the records that it would get from a driver that runs in order.
    writer.recording.endCallGroups();
    writer.note(LoggedCommand::Kind::Access, name);
  }

  void touch(Usage usage, const Place& place) const { writer_.log.add(usage, place); }

  // The size of `memory` is not used.
  void copy(const Place& memory, uint32_t rowLength, uint32_t imageHeight, VkImage image, const Texels& texels,
            bool toImage) const;
  void copy(VkImage source, const Texels& from, VkImage destination, const Texels& to) const;
  void blit(Usage usage, VkImage image, const VkImageSubresourceLayers& layers, const VkOffset3D (&corners)[2]) const;
  // Its source has several samples, so no indirect copy can write that.
  void resolve(VkImage destination, const Texels& texels) const;
  void clear(VkImage image, std::span<const VkImageSubresourceRange> ranges) const;
  // Only `results.start` is used, and `stride` leads from one query's to the next.
  void copyQueries(VkQueryPool pool, uint32_t count, Place results, uint64_t stride, VkQueryResultFlags flags) const;

 private:
  void touch(Usage usage, const std::shared_ptr<const Image>& image, Texels texels) const;

  const LogWriter writer_;
};

}  // namespace copyguard
