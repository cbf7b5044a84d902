// Messages that name the likely cause, and the nearest cases in which they must not.
#include "layer/harness.h"

namespace test {
namespace {

class Causes : public testing::TestWithParam<Path> {
 protected:
  MemoryCopy page(uint64_t index) const { return {staging.address + 64 * index, pool.address + 64 * index, 64}; }

  std::vector<MemoryCopy> pages(uint64_t count) const {
    std::vector<MemoryCopy> records;
    for (uint64_t index = 0; index < count; ++index) records.push_back(page(index));
    return records;
  }

  // The records are written `written` bytes apart, of which `bytes` are theirs, and are read `given` bytes apart.
  template <typename Record>
  RecordRange misread(const std::vector<Record>& records, uint64_t written, uint64_t given,
                      size_t bytes = sizeof(Record)) {
    const Buffer table = gpu.buffer(records.size() * std::max(written, given), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    for (size_t i = 0; i < records.size(); ++i) std::memcpy(table.data + i * written, &records[i], bytes);
    return {table.address, table.size, given};
  }

  std::vector<Heard> heardOf(const RecordRange& records, uint32_t count) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, records, count);
    gpu.run(commands);
    return gpu.messages();
  }

  static void expectAllStartWith(const std::vector<Heard>& heard, const std::string& text) {
    EXPECT_FALSE(heard.empty());
    for (const Heard& each : heard) {
      EXPECT_TRUE(mentions(each, "(): " + text));
      EXPECT_FALSE(mentions(each, " It is "));
    }
  }

  Heard oneOf(const ImageCopy& record, const std::string& id, VkImageCreateInfo info = {}) {
    gpu.runImageCopy({record}, gpu.readyImage(info));
    return gpu.expect({id}).at(0);
  }

  Gpu gpu{GetParam()};
  const Buffer staging = gpu.source(8192, "staging");
  const Buffer pool = gpu.buffer(8192, app::kCopyUsage, "pool");
};

TEST_P(Causes, Std140RecordsAtAStrideOf24) {
  const std::vector<Heard> heard = heardOf(misread(pages(2), 32, 24), 2);
  ASSERT_EQ(heard.size(), 2);
  EXPECT_EQ(heard[0].id, memoryRecord("srcAddress-parameter"));
  EXPECT_EQ(heard[1].id, pastAllocation());
  expectAllStartWith(heard, "This is a guess: the stride is 24, but the records are valid at a stride of 32.");
  EXPECT_TRUE(mentions(heard[0], "std140"));
  EXPECT_TRUE(mentions(heard[0], "\nAs it is, record 1 of 2 reads"));
}

TEST_P(Causes, OtherStrides) {
  for (const auto& [written, given, count] :
       {std::tuple(32, 24, 100), {24, 32, 8}, {40, 24, 3}, {48, 24, 8}, {28, 32, 4}}) {
    Gpu fresh(GetParam());
    const Buffer both = fresh.buffer(16384);
    const Buffer table = fresh.buffer(8192, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    for (int64_t i = 0; i < count; ++i) {
      const MemoryCopy record{both.address + 64 * i, both.address + 8192 + 64 * i, 64};
      std::memcpy(table.data + i * written, &record, sizeof(record));
    }
    VkCommandBuffer commands = fresh.begin();
    fresh.copy(commands, {table.address, table.size, static_cast<uint64_t>(given)}, count);
    fresh.run(commands);
    expectAllStartWith(fresh.messages(), "This is a guess: the stride is " + std::to_string(given) +
                                             ", but the records are valid at a stride of " + std::to_string(written) +
                                             ".");
  }
}

TEST_P(Causes, StrideOfImageRecords) {
  std::vector<ImageCopy> records;
  for (int32_t i = 0; i < 2; ++i) records.push_back({staging.address, 0, 0, kColor, {8 * i, 0, 0}, {8, 8, 1}});
  VkCommandBuffer commands = gpu.begin();
  gpu.copyToImage(commands, misread(records, 64, 56), std::vector(2, kColor), gpu.readyImage());
  gpu.run(commands);
  expectAllStartWith(gpu.messages(), "This is a guess: the stride is 56, but the records are valid at a stride of 64.");
}

TEST_P(Causes, SizeOf32Bits) {
  std::vector<MemoryCopy> records = pages(3);
  records[1].size |= uint64_t{7} << 32;
  gpu.runCopy(records);
  expectAllStartWith(gpu.expect({memoryRecord("srcAddress-10961"), pastAllocation()}),
                     "This is a guess: size was written with 32 bits");
  expectAllStartWith(
      heardOf(misread(pages(4), 20, 24, 20), 4),
      "This is a guess: the stride is 24, but the records are valid at a stride of 20, with a size of 32");
}

TEST_P(Causes, OrdinaryBadRecordsGetNoGuess) {
  const std::vector<std::function<void(MemoryCopy&)>> faults{
      [](MemoryCopy& record) { record.srcAddress = 0; }, [](MemoryCopy& record) { record.dstAddress = 64; },
      [](MemoryCopy& record) { record.size = uint64_t{0} - 16; },
      [](MemoryCopy& record) { record.size = uint64_t{1} << 32; }};
  for (const auto& fault : faults) {
    std::vector<MemoryCopy> records = pages(3);
    fault(records[1]);
    for (const Heard& heard : heardOf(gpu.store(records), 3)) EXPECT_FALSE(mentions(heard, "is a guess"));
    for (const Heard& heard : heardOf(gpu.store(records, 32), 2)) EXPECT_FALSE(mentions(heard, "is a guess"));
  }
}

TEST_P(Causes, RecordsThatWereNeverWritten) {
  std::vector<MemoryCopy> records = pages(4);
  records[2].srcAddress += 2;
  records.resize(8);
  gpu.runCopy(records);
  Ids ids(4, memoryRecord("srcAddress-parameter"));
  ids.resize(8, memoryRecord("dstAddress-parameter"));
  ids.push_back(memoryRecord("srcAddress-10958"));
  std::vector<Heard> heard = gpu.expect(ids);
  EXPECT_FALSE(mentions(heard[0], "is a guess"));
  heard.erase(heard.begin());
  expectAllStartWith(heard,
                     "Records 4 to 7 are all zero. This is a guess: they may never have been written. Make copyCount");
}

TEST_P(Causes, OverrunNamesTheNeighbourOfEachKind) {
  const app::Memory block = gpu.deviceMemory(1 << 20);
  const Buffer indices = gpu.bufferIn(block, 0, 1000);
  const auto overrunBy = [&](uint64_t bytes) {
    gpu.runCopy({{staging.address, indices.address + 992, 8 + bytes}});
    return gpu.expect({memoryRecord("dstAddress-12212")}).at(0);
  };
  VkImage image = gpu.unboundImage({});
  app::check(gpu.vk.BindImageMemory(gpu.device, image, block.handle, 4096));
  gpu.name(VK_OBJECT_TYPE_IMAGE, image, "atlas");
  EXPECT_FALSE(mentions(overrunBy(3096), "It runs"));
  EXPECT_TRUE(mentions(overrunBy(3100), "It runs 4 bytes into VkImage \"atlas\"."));
  gpu.destroy(image);
  EXPECT_FALSE(mentions(overrunBy(3100), "It runs"));

  VkBuffer plain =
      gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer, {.size = 64, .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT});
  app::check(gpu.vk.BindBufferMemory(gpu.device, plain, block.handle, 2048));
  gpu.name(VK_OBJECT_TYPE_BUFFER, plain, "no address");
  EXPECT_TRUE(mentions(overrunBy(3100), "It runs over all of VkBuffer \"no address\"."));

  gpu.name(VK_OBJECT_TYPE_BUFFER, gpu.bufferIn(block, 1024, 1024).handle, "mesh vertices");
  const Heard heard = overrunBy(40);
  EXPECT_TRUE(mentions(heard, "It runs 16 bytes into VkBuffer \"mesh vertices\"."));
  EXPECT_EQ(std::ranges::count(heard.objectNames, "mesh vertices"), 0);
}

TEST_P(Causes, RowLengthInBytes) {
  const std::string tooLong = imageRecord("srcAddress-10968");
  EXPECT_TRUE(
      mentions(oneOf({staging.address, 128, 0, kColor, {}, {32, 64, 1}}, tooLong),
               "Its bufferRowLength of 128 texels puts the rows 512 bytes apart. This is a guess: bufferRowLength "
               "may be in bytes. Divided by the block size of 4 bytes it is 32 texels, and the source would fit."));
  const Heard noFit = oneOf({staging.address + 4, 128, 0, kColor, {}, {32, 64, 1}}, tooLong);
  EXPECT_TRUE(mentions(noFit, "Its bufferRowLength of 128 texels"));
  EXPECT_FALSE(mentions(noFit, "is a guess"));
  EXPECT_FALSE(mentions(oneOf({staging.address + 4, 32, 0, kColor, {}, {32, 64, 1}}, tooLong), "Its bufferRowLength"));
  EXPECT_TRUE(mentions(oneOf({staging.address + 6144, 128, 0, kColor, {}, {64, 64, 1}}, tooLong,
                             {.format = VK_FORMAT_BC1_RGBA_UNORM_BLOCK}),
                       "block size of 8 bytes it is 64 texels"));
}

TEST_P(Causes, SiblingsOfTheRowLength) {
  const VkImageSubresourceLayers twoLayers{kAspect, 0, 0, 2};
  EXPECT_TRUE(mentions(oneOf({staging.address, 0, 1024, twoLayers, {}, {16, 16, 1}}, imageRecord("srcAddress-10968"),
                             {.arrayLayers = 2}),
                       "bufferImageHeight may be in bytes. Divided by the bytes of a row it is 16 texels"));
  const ImageCopy inBlocks{staging.address, 4, 0, kColor, {}, {16, 16, 1}};
  const std::string tooShort = imageRecord("bufferRowLength-10964");
  EXPECT_TRUE(mentions(oneOf(inBlocks, tooShort, {.format = VK_FORMAT_BC1_RGBA_UNORM_BLOCK}), "may be in blocks"));
  EXPECT_FALSE(mentions(oneOf(inBlocks, tooShort), "is a guess"));
}

INSTANTIATE_TEST_SUITE_P(Paths, Causes, testing::ValuesIn(kPaths), pathName);

TEST(CutAddress, To48BitsIsNamed) {
  Gpu gpu(simulated());
  const Buffer destination = gpu.buffer(64);
  knobs().addressBias = uint64_t{0x1ffff} << 47;
  const Buffer high = gpu.buffer(1024, app::kCopyUsage, "high");
  knobs().addressBias = 0;
  gpu.runCopy({{(high.address + 16) % (uint64_t{1} << 48), destination.address, 4}});
  EXPECT_TRUE(
      mentions(gpu.expect({memoryRecord("srcAddress-parameter")})[0], "\"high\" + 16 cut to 48 bits. This is a guess"));
}

}  // namespace
}  // namespace test
