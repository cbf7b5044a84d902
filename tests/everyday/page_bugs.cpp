// Bugs in copies of pages from a staging buffer to the slots of a pool.
#include <cstring>
#include <stdexcept>

#include "bugs.h"

namespace {

constexpr VkDeviceSize kPage = 256;
constexpr uint32_t kSlots = 8;
using Record = VkCopyMemoryIndirectCommandKHR;

constexpr uint32_t kStd430Writer[] = {
#include "write_records.comp.inc"
};
constexpr uint32_t kStd140Writer[] = {
#include "std140_records.comp.inc"
};
constexpr uint32_t kAddressReader[] = {
#include "read_by_address.comp.inc"
};
constexpr uint32_t kDescriptorReader[] = {
#include "read_by_descriptor.comp.inc"
};

struct Streamer {
  explicit Streamer(Gpu& owner) : gpu(owner) {
    std::memset(records.mapped, 0, kSlots * kPage);
    std::memset(pool.mapped, '-', kSlots * kPage);
    stage("abcdefgh");
  }

  Buffer makeBuffer(const char* name, VkBufferUsageFlags usage) {
    return gpu.createBuffer(name, kSlots * kPage, usage);
  }

  // Each letter fills a page.
  void stage(std::string_view pages) const {
    for (size_t i = 0; i < pages.size(); ++i) {
      std::memset(static_cast<char*>(staging.mapped) + (i * kPage), pages[i], kPage);
    }
  }

  bool poolHolds(std::string_view pages) const {
    std::string expected;
    for (const char letter : pages) expected.append(kPage, letter);
    return std::string_view(static_cast<const char*>(pool.mapped), kSlots * kPage) == expected;
  }

  void write(uint32_t index, uint32_t page, uint32_t slot, VkDeviceSize size = kPage) const {
    static_cast<Record*>(records.mapped)[index] = {staging.address + (page * kPage), pool.address + (slot * kPage),
                                                   size};
  }

  void copy(uint32_t count) const {
    const VkCopyMemoryIndirectInfoKHR info{
        .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
        .copyCount = count,
        .copyAddressRange = {records.address, count * sizeof(Record), sizeof(Record)}};
    gpu.cmdCopyMemoryIndirect(commands, &info);
  }

  template <typename Constants>
  void dispatch(const Pipeline& pipeline, const Constants& constants) const {
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline.handle);
    vkCmdPushConstants(commands, pipeline.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(constants), &constants);
    vkCmdDispatch(commands, 1, 1, 1);
  }

  void endFrame() {
    showCopiesToHost(commands);
    gpu.submitAndWait(commands);
    commands = gpu.beginCommands();
  }

  bool upload(uint32_t count, std::string_view expected) {
    copy(count);
    endFrame();
    return poolHolds(expected);
  }

  // Makes a pool of a buffer, with an allocation for each of these pages.
  void annotate(const Buffer& buffer, std::initializer_list<uint32_t> pages) const {
    copyguardDeclarePool(&guard, buffer.address, kSlots * kPage);
    for (const uint32_t page : pages) {
      copyguardAllocate(&guard, buffer.address + (page * kPage), kPage, ("page " + std::to_string(page)).c_str());
    }
  }

  Gpu& gpu;
  const CopyguardDevice guard = guardOf(gpu);
  Buffer records = makeBuffer("records", VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  Buffer staging = makeBuffer("staging", VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  Buffer pool = makeBuffer("pool", VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  VkCommandBuffer commands = gpu.beginCommands();
};

bool overrunPastBuffer(Streamer& streamer, bool bug) {
  streamer.makeBuffer("mesh vertices", VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
  streamer.write(0, 0, kSlots - 1, bug ? kPage + 16 : kPage);
  return streamer.upload(1, "-------a");
}

bool useAfterFree(Streamer& streamer, bool bug) {
  streamer.write(0, 0, 0);
  if (bug) streamer.gpu.destroy(streamer.staging);
  return streamer.upload(1, "a-------");
}

bool slotOffByOne(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.pool, {2});
  streamer.write(0, 0, bug ? 3 : 2);
  return streamer.upload(1, "--a-----");
}

bool anotherPagesSlot(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.pool, {2, 3});
  streamer.write(0, 0, bug ? 3 : 2);
  copyguardCmdExpect(&streamer.guard, streamer.commands, 0, 0, streamer.pool.address + (2 * kPage), kPage);
  return streamer.upload(1, "--a-----");
}

bool swappedSlots(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.pool, {2, 3});
  streamer.write(0, 0, bug ? 3 : 2);
  streamer.write(1, 1, bug ? 2 : 3);
  copyguardCmdExpect(&streamer.guard, streamer.commands, 0, 0, streamer.pool.address + (2 * kPage), 2 * kPage);
  return streamer.upload(2, "--ab----");
}

bool overrunIntoNextSlot(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.pool, {2, 3});
  streamer.write(0, 0, 2, bug ? kPage + 16 : kPage);
  return streamer.upload(1, "--a-----");
}

bool staleCount(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.staging, {0, 1});
  streamer.write(0, 0, 0);
  streamer.write(1, 1, 1);
  if (!streamer.upload(2, "ab------")) throw std::runtime_error("the first frame is wrong");
  copyguardFree(&streamer.guard, streamer.staging.address + kPage);
  streamer.stage("xy");
  streamer.write(0, 0, 4);
  return streamer.upload(bug ? 2 : 1, "ab--x---");
}

// VMA hands out the last allocation's place again as soon as it is free.
void replaceStaging(Streamer& streamer, const char* name) {
  const Buffer old = streamer.staging;
  streamer.gpu.destroy(old);
  streamer.staging = streamer.makeBuffer(name, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  if (streamer.staging.address != old.address) throw std::runtime_error("the address was not taken again");
  streamer.stage("x");
}

void stageInNewBuffer(Streamer& streamer) {
  streamer.staging = streamer.makeBuffer("old staging", VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  streamer.annotate(streamer.staging, {0});
  streamer.stage("a");
  streamer.write(0, 0, 0);
}

// The page has moved to another buffer, and its record has not.
bool staleAddress(Streamer& streamer, bool bug) {
  const Buffer moved = streamer.staging;
  stageInNewBuffer(streamer);
  replaceStaging(streamer, "other data");
  streamer.staging = moved;
  if (!bug) streamer.write(0, 0, 0);
  copyguardCmdExpect(&streamer.guard, streamer.commands, moved.address, kPage, 0, 0);
  return streamer.upload(1, "a-------");
}

bool staleAddressAllocatedAgain(Streamer& streamer, bool bug) {
  stageInNewBuffer(streamer);
  if (bug) {
    replaceStaging(streamer, "new staging");
    streamer.annotate(streamer.staging, {0});
  }
  return streamer.upload(1, "a-------");
}

// A semaphore holds the copy back, as a busy GPU would. `reuse` comes before the copy if that is the bug.
bool uploadAndReuse(Streamer& streamer, bool bug, const std::function<void()>& reuse) {
  const Gpu& gpu = streamer.gpu;
  const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                       VK_SEMAPHORE_TYPE_TIMELINE};
  const VkSemaphoreCreateInfo create{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type};
  VkSemaphore busy = VK_NULL_HANDLE;
  check(vkCreateSemaphore(gpu.device, &create, nullptr, &busy), "vkCreateSemaphore");
  streamer.copy(1);
  showCopiesToHost(streamer.commands);
  check(vkEndCommandBuffer(streamer.commands), "vkEndCommandBuffer");
  const VkSemaphoreSubmitInfo wait{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, busy, 1,
                                   VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  const VkCommandBufferSubmitInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, streamer.commands};
  const VkSubmitInfo2 submit{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &wait, 1, &commands};
  check(vkQueueSubmit2(gpu.queue, 1, &submit, VK_NULL_HANDLE), "vkQueueSubmit2");
  if (bug) reuse();
  const VkSemaphoreSignalInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, busy, 1};
  check(vkSignalSemaphore(gpu.device, &signal), "vkSignalSemaphore");
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  if (!bug) reuse();
  vkDestroySemaphore(gpu.device, busy, nullptr);
  return streamer.poolHolds("a-------");
}

bool ringReusedEarly(Streamer& streamer, bool bug) {
  streamer.annotate(streamer.staging, {0});
  streamer.write(0, 0, 0);
  return uploadAndReuse(streamer, bug, [&] {
    copyguardFree(&streamer.guard, streamer.staging.address);
    copyguardAllocate(&streamer.guard, streamer.staging.address, kPage, "the next frame");
    streamer.stage("x");
  });
}

bool bufferReplacedEarly(Streamer& streamer, bool bug) {
  stageInNewBuffer(streamer);
  return uploadAndReuse(streamer, bug, [&] { replaceStaging(streamer, "new staging"); });
}

// With no stage, there is no barrier.
void planByShader(Streamer& streamer, std::span<const uint32_t> writer, uint32_t firstSlot, uint32_t pages,
                  VkPipelineStageFlags2 stage, VkAccessFlags2 access) {
  const struct {
    VkDeviceAddress records, staging, pool;
    uint32_t pageSize, pageCount;
  } constants{streamer.records.address, streamer.staging.address, streamer.pool.address + (firstSlot * kPage), kPage,
              pages};
  streamer.dispatch(streamer.gpu.createPipeline(writer), constants);
  if (stage) {
    recordBarrier(streamer.commands,
                  {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT,
                   VK_ACCESS_2_SHADER_WRITE_BIT, stage, access});
  }
}

bool uploadByShader(Streamer& streamer, std::span<const uint32_t> writer, VkPipelineStageFlags2 stage,
                    VkAccessFlags2 access) {
  planByShader(streamer, writer, 0, kSlots, stage, access);
  return streamer.upload(kSlots, "hgfedcba");
}

constexpr VkPipelineStageFlags2 kRecordsStage = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
constexpr VkAccessFlags2 kRecordsAccess = VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT;

bool std140Records(Streamer& streamer, bool bug) {
  using Words = std::span<const uint32_t>;
  return uploadByShader(streamer, bug ? Words(kStd140Writer) : Words(kStd430Writer), kRecordsStage, kRecordsAccess);
}

// In each of four frames, a shader writes four records of a table of 16.
bool maximumAsCount(Streamer& streamer, bool bug) {
  bool right = true;
  for (int frame = 0; frame < 4; ++frame) {
    planByShader(streamer, kStd430Writer, 0, 4, kRecordsStage, kRecordsAccess);
    right = streamer.upload(bug ? 16 : 4, "dcba----") && right;
  }
  return right;
}

bool noBarrierBefore(Streamer& streamer, bool bug) {
  return uploadByShader(streamer, kStd430Writer, bug ? 0 : kRecordsStage, kRecordsAccess);
}

bool wrongBarrierBefore(Streamer& streamer, bool bug) {
  return uploadByShader(streamer, kStd430Writer, bug ? VK_PIPELINE_STAGE_2_TRANSFER_BIT : kRecordsStage,
                        bug ? VK_ACCESS_2_TRANSFER_READ_BIT : kRecordsAccess);
}

// The first frame has four pages, and the second one.
bool staleCountByShader(Streamer& streamer, bool bug) {
  planByShader(streamer, kStd430Writer, 0, 4, kRecordsStage, kRecordsAccess);
  if (!streamer.upload(4, "dcba----")) throw std::runtime_error("the first frame is wrong");
  streamer.stage("xy");
  planByShader(streamer, kStd430Writer, 4, 1, kRecordsStage, kRecordsAccess);
  return streamer.upload(bug ? 4 : 1, "dcbax---");
}

bool readResult(Streamer& streamer, const Pipeline& reader, bool bug) {
  const Buffer seen = streamer.makeBuffer("seen", 0);
  streamer.write(0, 0, 0);
  streamer.copy(1);
  if (!bug) {
    recordBarrier(streamer.commands, {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT,
                                      VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT,
                                      VK_ACCESS_2_SHADER_READ_BIT});
  }
  const VkDeviceAddress addresses[] = {seen.address, streamer.pool.address};
  streamer.dispatch(reader, addresses);
  streamer.endFrame();
  return std::memcmp(seen.mapped, "aaaa", 4) == 0;
}

bool readByAddress(Streamer& streamer, bool bug) {
  return readResult(streamer, streamer.gpu.createPipeline(kAddressReader), bug);
}

bool readByDescriptor(Streamer& streamer, bool bug) {
  VkDevice device = streamer.gpu.device;
  constexpr VkDescriptorType kType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  const VkDescriptorSetLayoutBinding binding{0, kType, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  const VkDescriptorSetLayoutCreateInfo layoutInfo{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1,
                                                   &binding};
  VkDescriptorSetLayout layout = VK_NULL_HANDLE;
  check(vkCreateDescriptorSetLayout(device, &layoutInfo, nullptr, &layout), "vkCreateDescriptorSetLayout");
  const VkDescriptorPoolSize size{kType, 1};
  const VkDescriptorPoolCreateInfo poolInfo{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size};
  VkDescriptorPool pool = VK_NULL_HANDLE;
  check(vkCreateDescriptorPool(device, &poolInfo, nullptr, &pool), "vkCreateDescriptorPool");
  const VkDescriptorSetAllocateInfo allocate{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1, &layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  check(vkAllocateDescriptorSets(device, &allocate, &set), "vkAllocateDescriptorSets");
  const VkDescriptorBufferInfo buffer{streamer.pool.handle, 0, VK_WHOLE_SIZE};
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, 0, 0, 1, kType, nullptr, &buffer};
  vkUpdateDescriptorSets(device, 1, &write, 0, nullptr);
  const Pipeline reader = streamer.gpu.createPipeline(kDescriptorReader, layout);
  vkCmdBindDescriptorSets(streamer.commands, VK_PIPELINE_BIND_POINT_COMPUTE, reader.layout, 0, 1, &set, 0, nullptr);
  const bool right = readResult(streamer, reader, bug);
  vkDestroyDescriptorPool(device, pool, nullptr);
  vkDestroyDescriptorSetLayout(device, layout, nullptr);
  return right;
}

template <bool (*Upload)(Streamer&, bool)>
bool withStreamer(Gpu& gpu, bool bug) {
  Streamer streamer(gpu);
  return Upload(streamer, bug);
}

}  // namespace

Cases pageCases() {
  return {{"overrun-past-buffer", withStreamer<overrunPastBuffer>},
          {"use-after-free", withStreamer<useAfterFree>},
          {"maximum-as-count", withStreamer<maximumAsCount>},
          {"slot-off-by-one", withStreamer<slotOffByOne>},
          {"overrun-into-next-slot", withStreamer<overrunIntoNextSlot>},
          {"another-pages-slot", withStreamer<anotherPagesSlot>},
          {"swapped-slots", withStreamer<swappedSlots>},
          {"stale-address-allocated-again", withStreamer<staleAddressAllocatedAgain>},
          {"buffer-replaced-early", withStreamer<bufferReplacedEarly>},
          {"stale-count", withStreamer<staleCount>},
          {"stale-count-by-shader", withStreamer<staleCountByShader>},
          {"stale-address", withStreamer<staleAddress>},
          {"ring-reused-early", withStreamer<ringReusedEarly>},
          {"std140-records", withStreamer<std140Records>},
          {"no-barrier-before", withStreamer<noBarrierBefore>},
          {"wrong-barrier-before", withStreamer<wrongBarrierBefore>},
          {"read-by-address", withStreamer<readByAddress>},
          {"read-by-descriptor", withStreamer<readByDescriptor>}};
}
