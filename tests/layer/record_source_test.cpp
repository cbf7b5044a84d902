// For the host's checks, the records are read without changing the application's buffers or depending on their handles.
#include "layer/harness.h"

namespace test {
namespace {

constexpr VkBufferUsageFlags kIndirect = VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
constexpr VkBufferUsageFlags kForRecords = kIndirect | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;

class RecordSource : public testing::Test {
 protected:
  explicit RecordSource(app::Options options = simulated({.settings = {{"engine", "host"}, {"on_error", "pass"}}}))
      : gpu(std::move(options)) {}

  // One record, with a harmless fault that shows that it was read.
  RecordRange fill(const Buffer& records) const {
    const MemoryCopy record{source.address, unwritable.address, 64};
    std::memcpy(records.data, &record, sizeof(record));
    return {records.address, sizeof(record), sizeof(record)};
  }

  VkCommandBuffer recorded(const Buffer& records) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, fill(records), 1);
    return gpu.end(commands);
  }

  std::vector<Heard> expectCopied(VkCommandBuffer commands, Ids others = {}, int line = __builtin_LINE()) {
    std::memset(unwritable.data, 0, 64);
    gpu.submit({.commands = {commands}});
    gpu.idle();
    EXPECT_EQ(unwritable.bytes(), source.bytes());
    others.push_back(named);
    return gpu.expect(others, __FILE__, line);
  }

  Buffer dedicated(VkBufferUsageFlags usage) {
    VkBuffer handle = gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer, {.size = 256, .usage = usage});
    const VkMemoryDedicatedAllocateInfo own{VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, nullptr, VK_NULL_HANDLE,
                                            handle};
    const app::Memory memory = gpu.memory(256, &own);
    app::check(gpu.vk.BindBufferMemory(gpu.device, handle, memory.handle, 0));
    return {handle, gpu.addressOf(handle), 256, memory.data, memory};
  }

  Gpu gpu;
  const Buffer source = gpu.source(64);
  const Buffer unwritable = gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const std::string named = memoryRecord("dstAddress-12212");
  const std::string gone = range("address-parameter");
  const std::atomic<int64_t>& allocated = sim::knobsAndCounters().allocatedBytes;
};

TEST_F(RecordSource, EitherOfTwoAliasesMayBeDestroyed) {
  for (const size_t destroyed : {0, 1}) {
    const app::Memory memory = gpu.memory(256);
    const std::array aliases{gpu.bufferIn(memory, 0, 256, kIndirect), gpu.bufferIn(memory, 0, 128, kIndirect)};
    VkCommandBuffer commands = recorded(aliases[0]);
    gpu.destroy(aliases[destroyed].handle);
    expectCopied(commands);
  }
}

TEST_F(RecordSource, ItsBufferMayBeReplacedBetweenSubmissions) {
  const Buffer first = gpu.buffer(256, kIndirect);
  VkCommandBuffer commands = recorded(first);
  expectCopied(commands);
  gpu.destroy(first.handle);
  gpu.bufferIn(first.memory, 0, 64, kIndirect);
  expectCopied(commands);
}

TEST_F(RecordSource, WithTheOnlyBufferDestroyedTheProgramHearsAndLives) {
  for (const Buffer& records :
       {gpu.buffer(256, kIndirect), dedicated(kForRecords | VK_BUFFER_USAGE_TRANSFER_SRC_BIT)}) {
    VkCommandBuffer commands = recorded(records);
    gpu.destroy(records.handle);
    EXPECT_TRUE(mentions(expectCopied(commands, {gone})[0], "The call was passed on."));
  }
}

TEST_F(RecordSource, MemoryThatIsFreedTooEarlyLastsUntilTheCopyHasRun) {
  for (const bool whileWaiting : {false, true}) {
    const Buffer records = gpu.buffer(kPage, kIndirect);
    VkSemaphore gate = gpu.timeline();
    const app::Submission submission{.commands = {recorded(records)}, .waits = {{gate, 1}}};
    const int64_t before = allocated;
    if (whileWaiting) gpu.submit(submission);
    gpu.destroy(records.handle);
    gpu.destroy(records.memory.handle);
    if (!whileWaiting) gpu.submit(submission);
    EXPECT_EQ(allocated, before);
    gpu.signal(gate, 1);
    gpu.idle();
    gpu.expect({gone, named});
    EXPECT_EQ(unwritable.bytes(), source.bytes());
    EXPECT_EQ(allocated, before - kPage);
  }
}

TEST_F(RecordSource, MemoryIsFreedAtOnceAfterTheCopyAndAResubmissionIsLeftOut) {
  const Buffer records = gpu.buffer(kPage, kIndirect);
  VkCommandBuffer commands = recorded(records);
  expectCopied(commands);
  const int64_t before = allocated;
  gpu.destroy(records.handle);
  gpu.destroy(records.memory.handle);
  EXPECT_EQ(allocated, before - kPage);

  std::memset(unwritable.data, 0, 64);
  VkCommandBuffer other = gpu.begin();
  gpu.vk.CmdFillBuffer(other, source.handle, 0, 4, 4711);
  gpu.submit({.commands = {commands, gpu.end(other)}, .deviceGroup = true});
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({gone})[0], "with all the rest of its command buffer"));
  EXPECT_EQ(unwritable.bytes(), zeros(64));
  EXPECT_EQ(source.word(0), 4711);
}

TEST_F(RecordSource, MayNeedAnotherAlignmentThanTheApplicationsBuffer) {
  knobs().transferAlignment = 4096;
  expectCopied(recorded(gpu.bufferIn(gpu.memory(8192), 4096 + 256, 256, kIndirect)));
}

TEST_F(RecordSource, ReadsDedicatedAndSparseBuffersWithoutTransferUsage) {
  expectCopied(recorded(dedicated(kForRecords)));

  const app::Memory page = gpu.memory(kPage);
  VkBuffer handle = gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer,
                             {.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT, .size = kPage, .usage = kForRecords});
  const Buffer sparse{handle, gpu.addressOf(handle), kPage, page.data};
  gpu.bindSparse(sparse, {{0, kPage, page.handle}});
  expectCopied(recorded(sparse));
}

struct ImportedRecordSource : RecordSource {
  ImportedRecordSource()
      : RecordSource({.settings = {{"engine", "host"}, {"on_error", "pass"}},
                      .extensions = {VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME}}) {}
  ~ImportedRecordSource() override { gpu.closeDevice(); }

  alignas(4096) std::array<uint8_t, 4096> page{};
};

TEST_F(ImportedRecordSource, IsReadThroughAnExternalAlias) {
  constexpr auto kType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
  const VkImportMemoryHostPointerInfoEXT import{VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr, kType,
                                                page.data()};
  const VkExternalMemoryBufferCreateInfo external{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, kType};
  expectCopied(recorded(gpu.bufferIn(gpu.memory(page.size(), &import), 0, 256, kIndirect, &external)));
}

// Nothing tells the layer beforehand that the host will have to check this device's records.
struct UnforeseenRecordSource : RecordSource {
  UnforeseenRecordSource() : RecordSource(app::Options{}) {}
};

TEST_F(UnforeseenRecordSource, SaysWhatADedicatedBufferLacks) {
  VkCommandBuffer secondary =
      gpu.beginSecondary(0, {.pipelineStatistics = VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT});
  gpu.copy(secondary, fill(dedicated(kForRecords)), 1);
  gpu.end(secondary);
  VkCommandBuffer primary = gpu.begin();
  gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
  gpu.run(primary);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "lacks VK_BUFFER_USAGE_TRANSFER_SRC_BIT"));
  EXPECT_EQ(unwritable.bytes(), source.bytes());
}

TEST(Usage, ReachesTheDriverAsItWasAskedFor) {
  Gpu gpu(simulated({.settings = {{"engine", "host"}}}));
  VkBufferUsageFlags seen = 0;
  knobs().seesBuffer = [&](const VkBufferCreateInfo& info) { seen = info.usage; };
  const VkExternalMemoryBufferCreateInfo external{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr,
                                                  VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
  constexpr VkBufferCreateFlags kSparse = VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
  constexpr VkBufferCreateFlags kReplayed = VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
  for (VkBufferCreateInfo info :
       {VkBufferCreateInfo{.usage = kForRecords},
        {.usage = VK_BUFFER_USAGE_TILE_MEMORY_BIT_QCOM | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT},
        {.pNext = &external, .usage = kForRecords},
        {.flags = kReplayed, .usage = kForRecords},
        {.pNext = &external, .flags = kSparse, .usage = kForRecords},
        {.flags = kSparse | kReplayed, .usage = kForRecords},
        {.flags = kSparse, .usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT}}) {
    info.size = kPage;
    gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer, info);
    EXPECT_EQ(seen, info.usage);
  }
}

TEST(Usage, ThatIsMissingIsSeenByAKhronosLayerBelow) {
  for (const char* engine : {"auto", "host"}) {
    app::App both({.layers = {copyguard::kLayerName, copyguard::kKhronosLayerName}, .settings = {{"engine", engine}}});
    const VkBufferCopy all{0, 0, 64};
    both.vk.CmdCopyBuffer(both.begin(), both.buffer(64, kIndirect).handle, both.buffer(64).handle, 1, &all);
    const auto messages = both.takeMessages();
    ASSERT_EQ(messages.size(), 1);
    EXPECT_EQ(messages[0].id, "VUID-vkCmdCopyBuffer-srcBuffer-00118");
  }
}

}  // namespace
}  // namespace test
