// The third program of the guide: each frame stages a page in a ring and copies it to a slot of a pool. Two frames are
// in flight.
#include <array>
#include <cstdio>
#include <cstring>
#include <exception>
#include <string>

#include "allocators.h"

namespace {

constexpr VkDeviceSize kPageSize = 256;
constexpr uint32_t kPageCount = 4;
constexpr uint32_t kFramesInFlight = 2;
using Record = VkCopyMemoryIndirectCommandKHR;

void recordUpload(const Gpu& gpu, VkCommandBuffer commands, const Buffer& records, const Staged& page,
                  const Slot& slot) {
  *static_cast<Record*>(records.mapped) = {page.address, slot.address, kPageSize};
  const VkCopyMemoryIndirectInfoKHR copy{.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
                                         .copyCount = 1,
                                         .copyAddressRange = {records.address, sizeof(Record), sizeof(Record)}};
  const CopyguardDevice guard = copyguardOpen(gpu.device, vkGetDeviceProcAddr);
  copyguardCmdExpect(&guard, commands, page.address, kPageSize, 0, 0);
  gpu.cmdCopyMemoryIndirect(commands, &copy);
}

}  // namespace

int main() try {
  Gpu gpu;
  const Buffer staging = gpu.createBuffer("staging", kFramesInFlight * kPageSize, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const Buffer pages = gpu.createBuffer("page pool", 2 * kPageSize * kPageCount, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  Ring ring(gpu, staging, kFramesInFlight * kPageSize);
  SlotPool pool(gpu, pages, 2 * kPageSize * kPageCount);
  std::array<Slot, kPageCount> slots{};
  for (uint32_t i = 0; i < kPageCount; ++i) {
    const std::string name = "page " + std::to_string(i);
    slots[i] = pool.allocate(kPageSize, name.c_str());
  }

  for (uint32_t frame = 1; frame <= kPageCount; ++frame) {
    if (frame > kFramesInFlight) {
      gpu.waitFor(frame - kFramesInFlight);
      ring.releaseOldest();
    }
    const Staged page = ring.take(kPageSize, ("frame " + std::to_string(frame)).c_str());
    std::memset(page.mapped, static_cast<int>(frame), kPageSize);
    VkCommandBuffer commands = gpu.beginCommands();
    recordUpload(gpu, commands, gpu.createBuffer("records", sizeof(Record), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT), page,
                 slots[frame - 1]);
    gpu.submit(commands, frame);
  }

  VkCommandBuffer commands = gpu.beginCommands();
  recordBarrier(commands, {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT,
                           VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT});
  gpu.submitAndWait(commands);
  uint32_t arrived = 0;
  for (uint32_t i = 0; i < kPageCount; ++i) {
    const char* bytes = static_cast<const char*>(pages.mapped) + (slots[i].address - pages.address);
    if (std::string(kPageSize, static_cast<char>(i + 1)) == std::string_view(bytes, kPageSize)) ++arrived;
    pool.release(slots[i]);
  }
  std::printf("%u of %u pages are in their slots\n", arrived, kPageCount);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
