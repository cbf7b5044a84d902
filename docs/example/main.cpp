// The second program of the guide: a shader writes records, and one indirect copy moves eight pages into a pool.
#include <cstdio>
#include <cstring>
#include <exception>

#include "gpu.h"

namespace {

constexpr VkDeviceSize kPageSize = 256;
constexpr uint32_t kPageCount = 8;
constexpr VkDeviceSize kStride = sizeof(VkCopyMemoryIndirectCommandKHR);

constexpr uint32_t kWriteRecords[] = {
#include "write_records.comp.inc"
};

// The shader's push constants.
struct Upload {
  VkDeviceAddress records;
  VkDeviceAddress staging;
  VkDeviceAddress pool;
  uint32_t pageSize = kPageSize;
  uint32_t pageCount = kPageCount;
};

void recordUpload(const Gpu& gpu, VkCommandBuffer commands, const Pipeline& writer, const Upload& upload) {
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, writer.handle);
  vkCmdPushConstants(commands, writer.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(upload), &upload);
  vkCmdDispatch(commands, (kPageCount + 63) / 64, 1, 1);

  recordBarrier(commands, {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                           .srcStageMask = VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT,
                           .srcAccessMask = VK_ACCESS_2_SHADER_WRITE_BIT,
                           .dstStageMask = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR,
                           .dstAccessMask = VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT});

  const VkCopyMemoryIndirectInfoKHR copy{.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
                                         .copyCount = kPageCount,
                                         .copyAddressRange = {upload.records, kPageCount * kStride, kStride}};
  gpu.cmdCopyMemoryIndirect(commands, &copy);

  recordBarrier(commands, {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                           .srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT,
                           .srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT,
                           .dstStageMask = VK_PIPELINE_STAGE_2_HOST_BIT,
                           .dstAccessMask = VK_ACCESS_2_HOST_READ_BIT});
}

char* pageOf(const Buffer& buffer, uint32_t page) { return static_cast<char*>(buffer.mapped) + (page * kPageSize); }

}  // namespace

int main() try {
  Gpu gpu;
  const Buffer records = gpu.createBuffer("records", kPageCount * kStride, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const Buffer staging = gpu.createBuffer("staging", kPageCount * kPageSize, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const Buffer pool = gpu.createBuffer("page pool", kPageCount * kPageSize, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  for (uint32_t page = 0; page < kPageCount; ++page) {
    std::memset(pageOf(staging, page), static_cast<int>('a' + page), kPageSize);
  }

  const Pipeline writer = gpu.createPipeline(kWriteRecords);
  VkCommandBuffer commands = gpu.beginCommands();
  recordUpload(gpu, commands, writer, {records.address, staging.address, pool.address});
  gpu.submitAndWait(commands);

  uint32_t arrived = 0;
  for (uint32_t page = 0; page < kPageCount; ++page) {
    if (std::memcmp(pageOf(pool, kPageCount - 1 - page), pageOf(staging, page), kPageSize) == 0) ++arrived;
  }
  std::printf("%u of %u pages are in their slots\n", arrived, kPageCount);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
