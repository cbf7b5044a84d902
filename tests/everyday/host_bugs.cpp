// Bugs in a ring that the host writes.
#include <cstring>

#include "bugs.h"

namespace {

constexpr VkDeviceSize kPage = 256;
using Record = VkCopyMemoryIndirectCommandKHR;

// Each upload brings one page to its place in the pool.
struct Uploader {
  explicit Uploader(Gpu& owner) : gpu(owner) { std::memset(pool.mapped, '-', 2 * kPage); }

  void stage(uint32_t page, uint32_t slot) const {
    std::memset(static_cast<char*>(staging.mapped) + (slot * kPage), static_cast<int>('a' + page), kPage);
  }

  void upload(uint32_t page, uint32_t slot, uint32_t record) const {
    static_cast<Record*>(records.mapped)[record] = {staging.address + (slot * kPage), pool.address + (page * kPage),
                                                    kPage};
    const VkCopyMemoryIndirectInfoKHR info{
        .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
        .copyCount = 1,
        .copyAddressRange = {records.address + (record * sizeof(Record)), sizeof(Record), sizeof(Record)}};
    gpu.cmdCopyMemoryIndirect(commands, &info);
    recordBarrier(commands,
                  {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT,
                   VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT});
  }

  void submit() {
    gpu.submit(commands, 1);
    commands = gpu.beginCommands();
  }

  bool finish() const {
    showCopiesToHost(commands);
    gpu.submitAndWait(commands);
    const std::string_view bytes(static_cast<const char*>(pool.mapped), 2 * kPage);
    return bytes == std::string(kPage, 'a') + std::string(kPage, 'b');
  }

  Gpu& gpu;
  Buffer records = gpu.createBuffer("records", 2 * sizeof(Record), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  Buffer staging = gpu.createBuffer("staging", 2 * kPage, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  Buffer pool = gpu.createBuffer("pool", 2 * kPage, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  VkCommandBuffer commands = gpu.beginCommands();
};

// With the bug, the second upload takes the first one's record, or its staging slot.
template <bool SubmitsBetween, bool ReusesRecord>
bool twoUploads(Gpu& gpu, bool bug) {
  Uploader uploader(gpu);
  uploader.stage(0, 0);
  uploader.upload(0, 0, 0);
  if (SubmitsBetween) uploader.submit();
  const uint32_t slot = bug && !ReusesRecord ? 0 : 1;
  uploader.stage(1, slot);
  uploader.upload(1, slot, bug && ReusesRecord ? 0 : 1);
  return uploader.finish();
}

bool neverStaged(Gpu& gpu, bool bug) {
  Uploader uploader(gpu);
  uploader.stage(0, 0);
  if (!bug) uploader.stage(1, 1);
  uploader.upload(0, 0, 0);
  uploader.upload(1, 1, 1);
  return uploader.finish();
}

}  // namespace

Cases hostCases() {
  return {{"records-refilled", twoUploads<true, true>},
          {"staging-refilled", twoUploads<true, false>},
          {"records-reused", twoUploads<false, true>},
          {"staging-reused", twoUploads<false, false>},
          {"never-staged", neverStaged}};
}
