// The first program of the guide: each frame, the host writes pages and their records into one slot of a ring, and one
// indirect copy moves the pages into a pool. Three frames are in flight.
#include <cstdio>
#include <cstring>
#include <exception>
#include <string>

#include "gpu.h"

namespace {

constexpr VkDeviceSize kPageSize = 256;
constexpr uint32_t kPagesPerFrame = 2;
constexpr uint32_t kSlots = 3;
constexpr uint32_t kFrames = 4;
using Record = VkCopyMemoryIndirectCommandKHR;

struct Slot {
  Record records[kPagesPerFrame];
  char pages[kPagesPerFrame][kPageSize];
};

void recordUpload(const Gpu& gpu, VkCommandBuffer commands, const Buffer& ring, const Buffer& pool, uint32_t frame) {
  Slot& slot = static_cast<Slot*>(ring.mapped)[frame % kSlots];
  const VkDeviceAddress address = ring.address + (frame % kSlots * sizeof(Slot));
  for (uint32_t i = 0; i < kPagesPerFrame; ++i) {
    const uint32_t page = ((frame - 1) * kPagesPerFrame) + i;
    std::memset(slot.pages[i], static_cast<int>('a' + page), kPageSize);
    slot.records[i] = {.srcAddress = address + offsetof(Slot, pages) + (i * kPageSize),
                       .dstAddress = pool.address + (page * kPageSize),
                       .size = kPageSize};
  }
  const VkCopyMemoryIndirectInfoKHR copy{.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
                                         .copyCount = kPagesPerFrame,
                                         .copyAddressRange = {address, sizeof(slot.records), sizeof(Record)}};
  gpu.cmdCopyMemoryIndirect(commands, &copy);
  recordBarrier(commands, {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT,
                           VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                           VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT});
}

}  // namespace

int main() try {
  constexpr uint32_t kPages = kFrames * kPagesPerFrame;
  Gpu gpu;
  const Buffer ring = gpu.createBuffer("upload ring", kSlots * sizeof(Slot),
                                       VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const Buffer pool = gpu.createBuffer("page pool", kPages * kPageSize, VK_BUFFER_USAGE_TRANSFER_DST_BIT);

  for (uint32_t frame = 1; frame <= kFrames; ++frame) {
    if (frame > kSlots) gpu.waitFor(frame - kSlots);
    VkCommandBuffer commands = gpu.beginCommands();
    recordUpload(gpu, commands, ring, pool, frame);
    gpu.submit(commands, frame);
  }
  gpu.waitFor(kFrames);

  VkCommandBuffer commands = gpu.beginCommands();
  recordBarrier(commands, {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT,
                           VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT});
  gpu.submitAndWait(commands);
  uint32_t arrived = 0;
  for (uint32_t page = 0; page < kPages; ++page) {
    const std::string_view bytes(static_cast<const char*>(pool.mapped) + (page * kPageSize), kPageSize);
    if (bytes == std::string(kPageSize, static_cast<char>('a' + page))) ++arrived;
  }
  std::printf("%u of %u pages are in their slots\n", arrived, kPages);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
