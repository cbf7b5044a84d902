// The rules of VkCopyMemoryIndirectCommandKHR, one by one, on every path.
#include <algorithm>
#include <random>

#include "layer/harness.h"

namespace test {
namespace {

class MemoryRecords : public testing::TestWithParam<Path> {
 protected:
  // Runs `record` between two good ones, and checks what became of all three.
  std::vector<Heard> expectRecord(const MemoryCopy& record, const Ids& ids, bool executed,
                                  int line = __builtin_LINE()) {
    const testing::ScopedTrace trace(__FILE__, line, "called here");
    std::memset(destination.data, 0, destination.size);
    const Buffer others = gpu.buffer(128);
    gpu.runCopy({{source.address, others.address, 64}, record, {source.address + 64, others.address + 64, 64}});
    if (gpu.copiesRun) {
      EXPECT_EQ(others.bytes(), source.bytes(0, 128));
      EXPECT_EQ(destination.bytes() != zeros(destination.size), executed);
    }
    return gpu.expect(ids);
  }

  Gpu gpu{GetParam()};
  const Buffer source = gpu.source(1024, "source");
  const Buffer destination = gpu.buffer(1024, app::kCopyUsage, "destination");
  const uint64_t from = source.address;
  const uint64_t to = destination.address;
};

INSTANTIATE_TEST_SUITE_P(, MemoryRecords, testing::ValuesIn(kPaths), pathName);

TEST_P(MemoryRecords, Alignment) {
  expectRecord({from + 4, to + 4, 4}, {}, true);
  expectRecord({from + 2, to, 64}, {memoryRecord("srcAddress-10958")}, false);
  expectRecord({from, to + 1, 64}, {memoryRecord("dstAddress-10959")}, false);
  expectRecord({from, to, 63}, {memoryRecord("size-10960")}, false);
  expectRecord({from + 1, to + 2, 3},
               {memoryRecord("srcAddress-10958"), memoryRecord("dstAddress-10959"), memoryRecord("size-10960")}, false);
}

TEST_P(MemoryRecords, AddressValidity) {
  expectRecord({from + 1020, to + 1020, 0}, {}, false);
  for (const uint64_t size : {0, 64}) {
    for (const uint64_t wild : {uint64_t{0}, uint64_t{0x1000}, to ^ (uint64_t{1} << 63),
                                to >> 32 ? to & 0xffffffff : to << 32, UINT64_MAX - 3}) {
      expectRecord({wild, to, size}, {memoryRecord("srcAddress-parameter")}, false);
      expectRecord({from, wild, size}, {memoryRecord("dstAddress-parameter")}, false);
    }
  }
}

TEST_P(MemoryRecords, DestroyedBufferAndFreedMemory) {
  const app::Memory memory = gpu.memory(1024);
  const Buffer first = gpu.bufferIn(memory, 0, 512);
  const Buffer second = gpu.bufferIn(memory, 512, 512);
  expectRecord({from, first.address, 64}, {}, false);
  gpu.destroy(first.handle);
  expectRecord({from, first.address, 64}, {memoryRecord("dstAddress-parameter")}, false);
  expectRecord({from, second.address, 64}, {}, false);

  const RecordRange stored = gpu.store(std::vector<MemoryCopy>{{second.address, to, 64}});
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, stored, 1);
  gpu.run(commands);
  gpu.expect({});
  gpu.destroy(memory.handle);
  gpu.submit({.commands = {commands}});
  gpu.idle();
  gpu.expect({memoryRecord("srcAddress-parameter")});
}

TEST_P(MemoryRecords, BuffersBoundInOneCall) {
  const app::Memory memory = gpu.memory(512);
  std::array<VkBindBufferMemoryInfo, 2> binds{};
  for (size_t i = 0; i < binds.size(); ++i) {
    VkBuffer buffer = gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer,
                               {.size = 256, .usage = app::kCopyUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
    binds[i] = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, nullptr, buffer, memory.handle, i * 256};
  }
  app::check(gpu.vk.BindBufferMemory2(gpu.device, 2, binds.data()));
  expectRecord({gpu.addressOf(binds[0].buffer), gpu.addressOf(binds[1].buffer), 256}, {}, false);
  expectRecord({from, gpu.addressOf(binds[1].buffer), 260}, {pastAllocation()}, false);
}

TEST_P(MemoryRecords, AllocationBounds) {
  expectRecord({from + 960, to + 960, 64}, {}, true);
  expectRecord({from + 964, to, 64}, {memoryRecord("srcAddress-10961")}, false);
  const Heard message = expectRecord({from, to + 964, 64}, {pastAllocation()}, false)[0];
  EXPECT_TRUE(mentions(
      message,
      R"(record 1 of 3 writes 64 bytes at VkBuffer "destination" + 964, which is 4 bytes past the end of its VkDeviceMemory (1024 bytes))"));
  EXPECT_TRUE(mentions(message, gpu.copiesRun ? "The record was skipped." : "The record was passed on."));
  for (const uint64_t size : {UINT64_MAX - 3, 0 - to, uint64_t{1} << 32, (uint64_t{1} << 32) + 64}) {
    expectRecord({from, to, size}, {memoryRecord("srcAddress-10961"), pastAllocation()}, false);
  }
}

TEST_P(MemoryRecords, MissingUsageIsReportedAndExecuted) {
  gpu.destroy(destination.handle);
  gpu.bufferIn(destination.memory, 0, 1024, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  expectRecord({from, to, 64}, {memoryRecord("dstAddress-12212")}, true);
  const VkBufferUsageFlags2CreateInfo usage{
      VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO, nullptr,
      VK_BUFFER_USAGE_2_TRANSFER_DST_BIT | VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT};
  gpu.bufferIn(destination.memory, 256, 256, 0, &usage);
  expectRecord({from, to + 256, 256}, {}, true);
  expectRecord({from, to + 256, 260}, {memoryRecord("dstAddress-12212")}, true);

  const Buffer unreadable = gpu.buffer(64, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  std::memset(unreadable.data, 1, 64);
  expectRecord({unreadable.address, to + 256, 64}, {memoryRecord("srcAddress-12211")}, true);
}

TEST_P(MemoryRecords, LeavingTheBufferForItsNeighbourIsSkipped) {
  gpu.destroy(destination.handle);
  gpu.bufferIn(destination.memory, 0, 512);
  gpu.bufferIn(destination.memory, 512, 512);
  expectRecord({from, to + 448, 64}, {}, true);
  EXPECT_TRUE(mentions(expectRecord({from, to + 452, 64}, {memoryRecord("dstAddress-12212")}, false)[0],
                       "4 bytes past the end of the buffer (512 bytes)"));
  expectRecord({to + 452, from + 512, 64}, {memoryRecord("srcAddress-12211")}, false);
  gpu.bufferIn(destination.memory, 256, 512);
  expectRecord({from, to + 452, 64}, {}, true);
}

TEST_P(MemoryRecords, Overlap) {
  const std::string overlap = gpu.memoryOverlap();
  gpu.runCopy({{from, to + 64, 64}, {from, to, 64}, {from + 4, to + 32, 0}, {from + 64, from + 128, 64}});
  gpu.expect({});

  gpu.runCopy({{from, to + 60, 64}, {from, to + 512, 4}, {from, to, 64}});
  const auto messages = gpu.expect({overlap, overlap});
  EXPECT_TRUE(mentions(
      messages[0],
      R"(record 0 of 3 writes 64 bytes at VkBuffer "destination" + 60, and record 2 writes some of the same memory: 64 bytes at VkBuffer "destination" + 0. The record was passed on.)"));
  if (gpu.copiesRun) {
    EXPECT_EQ(destination.bytes(64, 60), source.bytes(4, 60));
  }

  gpu.runCopy({{from, to, 64}, {to + 60, to + 512, 64}});
  EXPECT_TRUE(mentions(gpu.expect({overlap, overlap})[1],
                       R"(record 1 of 2 reads 64 bytes at VkBuffer "destination" + 60, and record 0 writes)"));
}

TEST_P(MemoryRecords, FloodOfOneRuleHidesNoOther) {
  for (const uint32_t count : {11U, 700U, 5000U}) {
    std::vector<MemoryCopy> records(count, {from + 2, to, 0});
    records.push_back({from, to + 1024 - 4, 8});
    gpu.runCopy(records);
    Ids ids(10, memoryRecord("srcAddress-10958"));
    ids.push_back(pastAllocation());
    const auto messages = gpu.expect(ids);
    for (int i = 0; i < 10; ++i) EXPECT_TRUE(mentions(messages[i], "record " + std::to_string(i) + " of"));
    EXPECT_TRUE(mentions(messages[9], " " + std::to_string(count - 10) + " more record"));
    EXPECT_TRUE(mentions(messages[10], "record " + std::to_string(count) + " of"));
  }
}

TEST_P(MemoryRecords, AnyStrideOnRecordsAlignedToFour) {
  for (const uint64_t stride : {24, 28, 128, 132, 4100}) {
    std::memset(destination.data, 0, destination.size);
    const RecordRange stored =
        gpu.store(std::vector<MemoryCopy>{{from, to, 8}, {from, to + 1020, 8}, {from + 8, to + 8, 8}}, stride, 4);
    const std::vector<uint8_t> before = gpu.lastRecords.bytes();
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, stored, 3);
    gpu.run(commands);
    EXPECT_TRUE(mentions(gpu.expect({pastAllocation()})[0], "record 1 of 3"));
    EXPECT_EQ(gpu.lastRecords.bytes(), before);
    EXPECT_EQ(destination.bytes(0, 16), gpu.copiesRun ? source.bytes(0, 16) : zeros(16));
  }
}

class AtScale : public testing::TestWithParam<Path> {};
INSTANTIATE_TEST_SUITE_P(, AtScale, testing::ValuesIn(onDeviceAndHost()), pathName);

TEST_P(AtScale, AMillionShuffledRecordsAgainstAHundredThousandBuffers) {
  constexpr uint64_t kBuffers = 100'000;
  constexpr uint64_t kSlot = 256;
  Gpu gpu(GetParam());
  const Buffer source = gpu.source(kSlot);
  const app::Memory memory = gpu.memory(kBuffers * kSlot);
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < kBuffers; ++i) {
    const uint64_t address = gpu.bufferIn(memory, i * kSlot, 200).address;
    for (uint64_t part = 0; part < 10; ++part) records.push_back({source.address + part * 20, address + part * 20, 20});
  }
  std::ranges::shuffle(records, std::mt19937(1));
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, gpu.store(records, 28, 4), 1'000'000);
  gpu.run(commands);
  gpu.expect({});
  for (uint64_t i = 0; gpu.copiesRun && i < kBuffers; ++i) {
    ASSERT_EQ(std::memcmp(memory.data + i * kSlot, source.data, 200), 0) << i;
  }

  records[150'000].srcAddress += 2;
  records[999'999].dstAddress = records[7].dstAddress;
  gpu.runCopy(records);
  const auto messages = gpu.expect({gpu.memoryOverlap(), memoryRecord("srcAddress-10958"), gpu.memoryOverlap()});
  EXPECT_TRUE(mentions(messages[0], "record 7 of 1000000"));
  EXPECT_TRUE(mentions(messages[0], "record 999999 writes"));
  EXPECT_TRUE(mentions(messages[1], "record 150000 of"));
}

// Tiles, rows and columns, each as 250,000 disjoint regions, and then with one moved onto another.
TEST_P(AtScale, AQuarterMillionShuffledRegions) {
  Gpu gpu(GetParam());
  const Buffer source = gpu.source(4096);
  for (const VkExtent3D extent : {VkExtent3D{3, 3, 1}, {250, 1, 1}, {1, 250, 1}}) {
    const uint32_t across = std::min(16000U, extent.width == 3 ? 500 : 8000 / extent.width);
    const uint32_t down = (250'000 + across - 1) / across;
    VkImage image = gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D,
                                    .format = VK_FORMAT_R8_UNORM,
                                    .extent = {across * extent.width, down * extent.height}});
    std::vector<ImageCopy> regions;
    for (uint32_t i = 0; i < 250'000; ++i) {
      regions.push_back(
          {source.address,
           0,
           0,
           kColor,
           {static_cast<int32_t>(i % across * extent.width), static_cast<int32_t>(i / across * extent.height), 0},
           extent});
    }
    std::ranges::shuffle(regions, std::mt19937(2));
    regions[249'999].imageOffset = regions[3].imageOffset;
    gpu.runImageCopy(regions, image);
    EXPECT_TRUE(mentions(gpu.expect({gpu.imageOverlap(), gpu.imageOverlap()})[0], "record 249999 writes"));
    gpu.destroy(image);
  }
}

class Addresses : public testing::TestWithParam<Path> {};
INSTANTIATE_TEST_SUITE_P(, Addresses, testing::ValuesIn(kPaths), pathName);

// lavapipe would give these ranges to memcpy.
TEST_P(Addresses, OfOneRecordOverlapEachOther) {
  Gpu gpu(GetParam(), true);
  knobs().driver = sim::Driver::IgnoresCopies;
  const Buffer buffer = gpu.buffer(128);
  gpu.runCopy({{buffer.address, buffer.address + 64, 64}});
  gpu.expect({});
  gpu.runCopy({{buffer.address, buffer.address + 60, 64}});
  EXPECT_TRUE(mentions(gpu.expect({gpu.memoryOverlap()})[0], "the same record writes"));
}

TEST_P(Addresses, AboveTwoToTheSixtyThird) {
  Gpu gpu(GetParam(), true);
  knobs() = {.driver = sim::Driver::IgnoresCopies, .addressBias = 0xffff'0000'0000'0000};
  const Buffer high = gpu.buffer(256, app::kCopyUsage, "high");
  knobs().addressBias = 0;
  const Buffer low = gpu.buffer(256);
  gpu.runCopy({{low.address, high.address + 128, 128}, {high.address, low.address + 128, 128}});
  gpu.expect({});
  gpu.runCopy({{low.address, high.address + 132, 128}});
  EXPECT_TRUE(mentions(gpu.expect({pastAllocation()})[0], R"("high" + 132)"));
}

// Some drivers give each buffer its own addresses, also where buffers share memory.
TEST_P(Addresses, AliasesOverlapByTheirMemory) {
  Gpu gpu(GetParam(), true);
  const Buffer source = gpu.source(256);
  const Buffer whole = gpu.buffer(512);
  knobs() = {.driver = sim::Driver::IgnoresCopies, .addressBias = 1ULL << 50};
  const Buffer upperHalf = gpu.bufferIn(whole.memory, 256, 256);
  knobs().addressBias = 0;
  gpu.runCopy({{source.address, whole.address + 192, 64}, {source.address, upperHalf.address, 64}});
  gpu.expect({});
  gpu.runCopy({{source.address, whole.address + 196, 64}, {source.address, upperHalf.address, 64}});
  gpu.expect({gpu.memoryOverlap(), gpu.memoryOverlap()});
}

TEST(NvCommands, WorkWithExtAddresses) {
  VkPhysicalDeviceBufferDeviceAddressFeaturesEXT ext = vku::InitStructHelper();
  Gpu gpu(simulated({.khr = false,
                     .nv = true,
                     .everyFeature = false,
                     .extensions = {VK_EXT_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME},
                     .editDevice = [&](VkDeviceCreateInfo& info) {
                       chained<VkPhysicalDeviceBufferDeviceAddressFeatures>(info).bufferDeviceAddress = VK_FALSE;
                       ext.bufferDeviceAddress = VK_TRUE;
                       ext.pNext = const_cast<void*>(std::exchange(info.pNext, &ext));
                     }}));
  ASSERT_EQ(gpu.vk.GetBufferDeviceAddress, nullptr);
  expectGuarded(gpu);
}

TEST(NvCommands, MentionOlderNamesOrUseThem) {
  for (const bool legacy : {false, true}) {
    Gpu gpu(simulated({.settings = {{"legacy_vuids", legacy ? "true" : "false"}}, .khr = false, .nv = true}));
    const Buffer source = gpu.source(4096);
    gpu.runCopy({{1, 2, 3}});
    VkImage image = gpu.readyImage({.format = VK_FORMAT_BC1_RGB_UNORM_BLOCK});
    gpu.runImageCopy(
        {{source.address, 0, 0, kColor, {-4, 2, 0}, {0, 64, 1}}, {source.address, 0, 0, kColor, {2, 0, 0}, {4, 4, 1}}},
        image);
    gpu.runImageCopy({{source.address, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 2}, {}, {4, 4, 1}}}, image);
    const std::string old = "VUID-VkCopyMemoryIndirectCommandNV-";
    const Ids older{old + "srcAddress-07657",     old + "dstAddress-07658",     old + "size-07659",
                    old + "srcAddress-parameter", old + "dstAddress-parameter", imageNv("dstImage-07663"),
                    imageNv("dstImage-07663"),    imageNv("dstImage-07663"),    imageNv("imageOffset-07675"),
                    imageNv("imageOffset-07672"), imageNv("layerCount-08764")};
    const Ids current{memoryRecord("srcAddress-10958"),
                      memoryRecord("dstAddress-10959"),
                      memoryRecord("size-10960"),
                      memoryRecord("srcAddress-parameter"),
                      memoryRecord("dstAddress-parameter"),
                      imageRecord("imageOffset-10966"),
                      imageRecord("imageExtent-10967"),
                      imageRecord("imageOffset-10970"),
                      imageRecord("imageOffset-10971"),
                      imageRecord("imageOffset-10969"),
                      imageNv("dstImage-12288")};
    const auto messages = gpu.expect(legacy ? older : current);
    for (size_t i = 0; i < older.size(); ++i) EXPECT_TRUE(mentions(messages[i], (legacy ? current : older)[i]));
  }
}

}  // namespace
}  // namespace test
