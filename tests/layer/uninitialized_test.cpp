// check_uninitialized: records and sources that nothing has written.
#include "layer/host_ring.h"

namespace test {
namespace {

class Uninitialized : public testing::Test, public HostRing {
 protected:
  explicit Uninitialized(app::Options options = {})
      : HostRing(withSetting("check_uninitialized", "true", std::move(options))) {}

  Buffer mapped(uint64_t size) { return newBuffer(gpu, size, memoryType(gpu, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)); }
  // On a GPU, the host cannot map it.
  Buffer local(uint64_t size) { return newBuffer(gpu, size, memoryType(gpu, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)); }

  Step copyOf(const std::vector<MemoryCopy>& some) {
    return [=, this](VkCommandBuffer commands) { gpu.copy(commands, some), barrier(commands); };
  }
  Step copyAll(const Buffer& from) { return copyOf({{from.address, gpu.buffer(from.size).address, from.size}}); }
};

TEST_F(Uninitialized, ASourceThatWasNeverStagedIsNamed) {
  staging = mapped(staging.size);
  prepare(0, 0);
  list(1, 1, 1);
  std::memset(staging.data + kSlotBytes, 0, kPageBytes);
  submit({copy(0), copy(1)});
  const Heard heard = finish({kUninitialized}).at(0);
  EXPECT_TRUE(mentions(heard, "record 1 of 4 reads 256 bytes at VkBuffer"));
  EXPECT_TRUE(mentions(heard, "2 more records"));
  EXPECT_EQ(pool.bytes(0, kSlotBytes), staging.bytes(0, kSlotBytes));
}

TEST_F(Uninitialized, OneWrittenByteMakesTheRestPadding) {
  for (const uint64_t size : {4, 260, 1 << 20}) {
    for (const uint64_t written : {uint64_t{0}, size / 2 + 1, size - 1}) {
      const Buffer from = mapped(size);
      submit({copyAll(from)});
      finish({kUninitialized});
      from.data[written] = 0;
      submit({copyAll(from)});
      finish({});
    }
  }
}

TEST_F(Uninitialized, EachRecordOfALargeCallIsJudged) {
  constexpr uint32_t kCount = 5000;
  const Buffer from = mapped(uint64_t{kCount} * 8);
  const Buffer to = gpu.buffer(from.size);
  std::vector<MemoryCopy> all;
  for (uint64_t i = 0; i < kCount; ++i) {
    all.push_back({from.address + 8 * i, to.address + 8 * i, i == 1 ? 0U : 8U});
    if (i != 1 && i != 4097 && i != kCount - 1) from.data[8 * i + 7] = 1;
  }
  submit({copyOf(all)});
  const Heard heard = finish({kUninitialized}).at(0);
  EXPECT_TRUE(mentions(heard, "record 4097 of 5000"));
  EXPECT_TRUE(mentions(heard, "1 more record"));
}

TEST_F(Uninitialized, AVeryLargeSourceIsOnlySampled) {
  submit({copyAll(mapped(16 << 20))});
  EXPECT_TRUE(mentions(finish({kUnchecked}).at(0), "only samples of a very large source"));
}

TEST_F(Uninitialized, AnyWriterWillDo) {
  const Buffer from = local(kSlotBytes);
  const auto page = [&](uint32_t index) {
    return copyOf({{from.address + index * kPageBytes, pool.address, kPageBytes}});
  };
  const Step fill = [&](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, from.handle, 8, 4, 0); };
  submit({fill, store(from, kPageBytes / 4 + 9, 1), page(0), page(1),
          copyOf({{staging.address, from.address + 2 * kPageBytes, 4}}), page(2)});
  finish({});
  submit({page(3), store(from, 3 * kPageBytes / 4, 1), page(3)});
  finish({kUninitialized});
}

TEST_F(Uninitialized, AnImagesSourceMayEndInsideAWord) {
  VkImage image = gpu.readyImage({.format = VK_FORMAT_R8_UNORM});
  const Buffer from = mapped(64);
  const Step upload = [&](VkCommandBuffer commands) {
    gpu.copyToImage(commands, {{from.address, 0, 0, kColor, {}, {3, 3, 1}}}, image);
  };
  from.data[9] = 0;
  submit({upload});
  finish({kUninitialized});
  from.data[8] = 0;
  submit({upload});
  finish({});
}

TEST_F(Uninitialized, RecordsThatWereNeverWrittenLeadTheirErrors) {
  records = local(records.size);
  submit({plan(0), copy(0)});
  finish({});
  submit(
      {[&](VkCommandBuffer commands) { gpu.copy(commands, {records.address, 2 * kRecordBytes, 24}, kRecords + 1); }});
  const std::vector<Heard> heard =
      finish({kUninitialized, memoryRecord("srcAddress-parameter"), memoryRecord("dstAddress-parameter"),
              memoryRecord("srcAddress-10958"), memoryRecord("dstAddress-10959"), memoryRecord("size-10960")});
  EXPECT_EQ(heard.at(0).id, kUninitialized);
  for (const Heard& each : heard) EXPECT_TRUE(mentions(each, "Record 4 was never written"));
}

TEST_F(Uninitialized, EachExecutionHasItsOwnVerdict) {
  const Buffer from = mapped(kPageBytes);
  VkCommandBuffer commands = recordSteps(gpu, {copyAll(from)}, gpu.begin(0, kSimultaneous));
  gpu.submit({.commands = {commands, recordSteps(gpu, {store(from, 3, 1)}), commands}});
  finish({kUninitialized});
}

class UninitializedOnHost : public Uninitialized {
 protected:
  UninitializedOnHost() : Uninitialized(withSetting("engine", "host")) {}
};

TEST_F(UninitializedOnHost, SaysThatSourcesAreNotChecked) {
  submit({copyAll(mapped(kPageBytes))});
  finish({kUnguarded, kUnchecked});
}

class UninitializedOnDiscreteGpu : public Uninitialized {
 protected:
  UninitializedOnDiscreteGpu() : Uninitialized((knobs().isDiscrete = true, simulated({.khr = false, .nv = true}))) {}
};

TEST_F(UninitializedOnDiscreteGpu, TheDeviceFillsWhatCannotBeMappedBeforeAnyQueueWrites) {
  const Buffer unwritten = local(kPageBytes);
  const Buffer written = local(kPageBytes);
  ASSERT_EQ(written.data, nullptr);
  submit({barrier});
  submit({store(written, 0, 1)}, {.queue = gpu.queue(0, 1)});
  gpu.idle();
  submit({copyOf({{written.address, pool.address, 8}, {unwritten.address, pool.address + 8, 8}})});
  EXPECT_TRUE(mentions(finish({kUninitialized}).at(0), "record 1 of 2"));
  EXPECT_EQ(pool.word(0), 1);
}

TEST_F(UninitializedOnDiscreteGpu, MemoryIsLeftAloneWhileABatchWaits) {
  VkSemaphore gate = gpu.timeline();
  submit({copy(0)}, {.waits = {{gate, 1}}});
  const Buffer late = local(kSlotBytes);
  prepare(0, 0);
  recordsOf(0)[0].dstAddress = late.address;
  gpu.signal(gate, 1);
  submit({copyOf({{late.address, pool.address, kPageBytes}})});
  finish({});
  EXPECT_EQ(pool.bytes(0, kPageBytes), staging.bytes(0, kPageBytes));
}

TEST(UninitializedMemory, ThatIsImportedOrZeroedIsLeftAlone) {
  app::Options options = withExtension<VkPhysicalDeviceZeroInitializeDeviceMemoryFeaturesEXT>(
      VK_EXT_ZERO_INITIALIZE_DEVICE_MEMORY_EXTENSION_NAME);
  options.extensions.push_back(VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
  Gpu gpu(withSetting("check_uninitialized", "true", options));
  const uint32_t type = memoryType(gpu, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  EXPECT_NE(newBuffer(gpu, 256, type).word(0), 0);
  EXPECT_EQ(newBuffer(gpu, 256, type, kAnyUse, VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT).bytes(), zeros(256));

  alignas(4096) static std::array<uint8_t, 4096> own{7};
  const VkImportMemoryHostPointerInfoEXT import{VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr,
                                                VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, own.data()};
  gpu.unwrittenMemory(own.size(), type, 0, &import);
  EXPECT_EQ(own[0], 7);
}

}  // namespace
}  // namespace test
