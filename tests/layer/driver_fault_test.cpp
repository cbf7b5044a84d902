// verify_copies against simulated drivers that get images wrong or write too much, and against other writers.
#include "layer/harness.h"

namespace test {
namespace {

constexpr const char* kMismatch = "DRIVER-Copyguard-copy-mismatch";
constexpr const char* kStrayWrite = "DRIVER-Copyguard-stray-write";

class DriverFault : public testing::Test {
 protected:
  // With a correct driver and then with `faulty`, each on a new image.
  std::vector<Heard> copyTile(sim::Driver faulty, const VkImageCreateInfo& info, ImageCopy tile, const Ids& faults,
                              int line = __builtin_LINE()) {
    tile.srcAddress = source.address;
    knobs().driver = sim::Driver::Correct;
    gpu.runImageCopy({tile}, gpu.readyImage(info));
    gpu.expect({}, __FILE__, line);
    knobs().driver = faulty;
    gpu.runImageCopy({tile}, gpu.readyImage(info));
    return gpu.expect(faults, __FILE__, line);
  }

  // Zeroed, in memory that the host cannot write.
  Buffer unmapped() {
    const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                          VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    const Buffer made = gpu.bufferIn(
        {gpu.make(gpu.vk.AllocateMemory, gpu.vk.FreeMemory, {.pNext = &flags, .allocationSize = 1024})}, 0, 1024);
    VkCommandBuffer commands = gpu.begin();
    gpu.vk.CmdFillBuffer(commands, made.handle, 0, VK_WHOLE_SIZE, 0);
    gpu.run(commands);
    return made;
  }

  // Someone else writes the word at `offset` while bytes 256 to 320 are copied.
  void copyBeside(const Buffer& destination, uint64_t offset) {
    knobs().bystander = {source.address + 2000, destination.address + offset, 4};
    gpu.runCopy({{source.address + 256, destination.address + 256, 64}});
  }

  Gpu gpu{simulated({.settings = {{"verify_copies", "true"}}})};
  const Buffer source = gpu.source(8192);
};

TEST_F(DriverFault, IgnoredRowLength) {
  const Heard heard =
      copyTile(sim::Driver::IgnoresRowLength, {}, {0, 10, 0, kColor, {4, 6, 0}, {8, 3, 1}}, {kMismatch})[0];
  EXPECT_TRUE(mentions(heard, "record 0 of 1"));
  EXPECT_TRUE(mentions(heard,
                       "the texel at (4, 7) of (VK_IMAGE_ASPECT_COLOR_BIT, mipLevel 0, layer 0) has the bytes [21 22 "
                       "23 24] in place of [29 2a 2b 2c], the first of 16 wrong texels"));
}

TEST_F(DriverFault, AWhollyWrongImageIsCountedExactly) {
  knobs().driver = sim::Driver::IgnoresCopies;
  const Buffer texels = gpu.source(uint64_t{4} * 1000 * 700);
  gpu.runImageCopy({{texels.address, 0, 0, kColor, {3, 2, 0}, {1000, 700, 1}}},
                   gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .extent = {1024, 1024, 1}}));
  const Heard heard = gpu.expect({kMismatch})[0];
  EXPECT_TRUE(mentions(heard, "the texel at (3, 2)"));
  EXPECT_TRUE(mentions(heard, "the first of 700000 wrong texels"));
}

TEST_F(DriverFault, WrongLayer) {
  const auto heard = copyTile(sim::Driver::IgnoresBaseLayer, {.arrayLayers = 4},
                              {0, 0, 0, {kAspect, 0, 2, 1}, {4, 6, 0}, {8, 3, 1}}, {kMismatch});
  EXPECT_TRUE(
      mentions(heard[0], "(4, 6) of (VK_IMAGE_ASPECT_COLOR_BIT, mipLevel 0, layer 2) has the bytes [00 00 00 00]"));
}

TEST_F(DriverFault, WrongSlice) {
  const auto heard =
      copyTile(sim::Driver::IgnoresBaseLayer, {.imageType = VK_IMAGE_TYPE_3D, .extent = {16, 16, 8}, .mipLevels = 2},
               {0, 0, 0, {kAspect, 1, 3, 1}, {1, 2, 3}, {4, 4, 1}}, {kMismatch, kStrayWrite});
  EXPECT_TRUE(mentions(heard[0], "(1, 2) of (VK_IMAGE_ASPECT_COLOR_BIT, mipLevel 1, slice 3)"));
  EXPECT_TRUE(mentions(heard[1],
                       "(1, 2) of (VK_IMAGE_ASPECT_COLOR_BIT, mipLevel 1, slice 0) has the bytes [01 02 03 04] in "
                       "place of [00 00 00 00]"));
}

TEST_F(DriverFault, DroppedEdgeBlock) {
  const auto heard =
      copyTile(sim::Driver::DropsEdgeBlock,
               {.imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {14, 8, 1}},
               {0, 16, 0, kColor, {}, {14, 4, 1}}, {kMismatch});
  EXPECT_TRUE(mentions(heard[0], "the texel block at (12, 0)"));
  EXPECT_TRUE(mentions(heard[0], "in place of [19 1a 1b 1c 1d 1e 1f 20]."));
}

TEST_F(DriverFault, AColumnTooMany) {
  const auto heard = copyTile(sim::Driver::WritesAColumnTooMany, {.format = VK_FORMAT_R8_UINT},
                              {0, 16, 0, kColor, {3, 6, 0}, {6, 3, 1}}, {kStrayWrite});
  EXPECT_TRUE(mentions(heard[0], "the texel at (9, 6)"));
  EXPECT_TRUE(mentions(heard[0], "the first of 3 wrong texels"));
}

TEST_F(DriverFault, AWordTooMany) {
  knobs().driver = sim::Driver::WritesAWordTooMany;
  for (const Buffer& destination : {unmapped(), gpu.buffer(1024)}) {
    // The first one's extra word is in the second one's destination, and is right there.
    gpu.runCopy({{source.address, destination.address, 64}, {source.address + 64, destination.address + 64, 64}});
    const Heard heard = gpu.expect({kStrayWrite})[0];
    EXPECT_TRUE(mentions(heard, "record 1 of 2"));
    EXPECT_TRUE(mentions(heard, "the word at + 128 has changed too"));
  }
}

TEST_F(DriverFault, AChangeInTheMarginThatNobodyElseCanHaveMade) {
  for (const uint64_t offset : {224, 252, 320, 348}) {
    copyBeside(unmapped(), offset);
    EXPECT_TRUE(mentions(gpu.expect({kStrayWrite})[0], "+ " + std::to_string(offset) + " has changed"));
  }
  for (const uint64_t offset : {220, 352}) copyBeside(unmapped(), offset);
}

TEST_F(DriverFault, IsNotWhatTheHostMayHaveWritten) {
  copyBeside(gpu.buffer(1024), 320);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "the driver or the host"));
}

TEST_F(DriverFault, IsNotWhatAnotherQueueMayHaveWritten) {
  const Buffer destination = unmapped();
  gpu.submit({.commands = {gpu.end(gpu.begin())}, .queue = gpu.queue(0, 1)});
  copyBeside(destination, 320);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "work on another queue"));
}

// Neither an older timestamp nor a wait for any of two fences shows that the other queue has finished.
TEST_F(DriverFault, IsNotWhatABatchThatTheHostHasNotSeenMayHaveWritten) {
  const Buffer destination = unmapped();
  const VkuDeviceDispatchTable& vk = gpu.vk;
  VkQueryPool pool =
      gpu.make(vk.CreateQueryPool, vk.DestroyQueryPool, {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 2});
  vk.ResetQueryPool(gpu.device, pool, 0, 2);
  const auto stamp = [&](uint32_t query) {
    VkCommandBuffer commands = gpu.begin();
    vk.CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, query);
    return commands;
  };
  gpu.run(stamp(0));
  VkSemaphore gate = gpu.timeline();
  const std::array fences{gpu.fence(),
                          gpu.make(vk.CreateFence, vk.DestroyFence, {.flags = VK_FENCE_CREATE_SIGNALED_BIT})};
  gpu.submit({.commands = {gpu.end(stamp(1))}, .waits = {{gate, 1}}, .fence = fences[0], .queue = gpu.queue(0, 1)});
  uint32_t time = 0;
  app::check(vk.GetQueryPoolResults(gpu.device, pool, 0, 1, 4, &time, 4, 0));
  app::check(vk.WaitForFences(gpu.device, 2, fences.data(), VK_FALSE, UINT64_MAX));
  gpu.signal(gate, 1);
  copyBeside(destination, 320);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "work on another queue"));
}

TEST_F(DriverFault, IsNotADepthThatTheSpecLeavesUndefined) {
  knobs().driver = sim::Driver::IgnoresCopies;
  for (const auto& [format, undefined, defined] : {std::tuple(VK_FORMAT_X8_D24_UNORM_PACK32, 0xff000000, 0x00800000U),
                                                   {VK_FORMAT_D32_SFLOAT, 0x40000000, 0x3f800000}}) {
    VkImage image = gpu.readyImage({.format = format}, VK_IMAGE_ASPECT_DEPTH_BIT);
    for (const uint32_t word : {undefined, defined}) {
      std::memcpy(source.data, &word, 4);
      gpu.runImageCopy({{source.address, 0, 0, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, {}, {1, 1, 1}}}, image);
      gpu.expect(word == defined ? Ids{kMismatch} : Ids{});
    }
  }
}

// The same calls on a driver that is correct, and on one that copies nothing.
class BesideBadRecords : public testing::TestWithParam<sim::Driver> {
 protected:
  BesideBadRecords() { knobs().driver = GetParam(); }

  // `defined` are the records that the faulty driver is blamed for.
  void expectBlame(Ids ofProgram, const std::vector<int>& defined, int line = __builtin_LINE()) {
    const std::vector<int> blamed = GetParam() == sim::Driver::Correct ? std::vector<int>() : defined;
    ofProgram.insert(ofProgram.end(), blamed.size(), kMismatch);
    auto record = blamed.begin();
    for (const Heard& heard : gpu.expect(ofProgram, __FILE__, line)) {
      if (heard.id != kMismatch || record == blamed.end()) continue;
      EXPECT_TRUE(mentions(heard, "record " + std::to_string(*record++) + " of"));
    }
  }

  ImageCopy tileAt(int32_t x, uint64_t from) const {
    return {source.address + from, 0, 0, kColor, {x, 0, 0}, {8, 8, 1}};
  }

  Gpu gpu{simulated({.settings = {{"verify_copies", "true"}}})};
  const Buffer source = gpu.source(1024);
  const Buffer destination = gpu.buffer(1024);
  const MemoryCopy valid{source.address, destination.address + 512, 64};
};
INSTANTIATE_TEST_SUITE_P(, BesideBadRecords, testing::Values(sim::Driver::Correct, sim::Driver::IgnoresCopies));

TEST_P(BesideBadRecords, ASkippedOneIsLeftOut) {
  gpu.runCopy({{source.address, destination.address + 1020, 8}, valid, {source.address, 16, UINT64_MAX - 3}});
  expectBlame({pastAllocation(), memoryRecord("dstAddress-parameter"), memoryRecord("srcAddress-10961")}, {1});
}

TEST_P(BesideBadRecords, AHarmlessOneIsComparedToo) {
  gpu.runCopy({{source.address, gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT).address, 64}, valid});
  expectBlame({memoryRecord("dstAddress-12212")}, {0, 1});
}

TEST_P(BesideBadRecords, ThoseThatOverlapAreLeftOutAndStillAccountForTheirBytes) {
  gpu.runCopy({{source.address, destination.address, 512}, {source.address + 64, destination.address + 8, 8}, valid});
  expectBlame(Ids(2, gpu.memoryOverlap()), {2});
}

TEST_P(BesideBadRecords, OneOnAnUnboundPageIsLeftOut) {
  gpu.runCopy({{source.address, gpu.sparseBuffer(kPage).address, 64}, valid});
  expectBlame({"WARNING-Copyguard-destination-unbound"}, {1});
}

TEST_P(BesideBadRecords, ASkippedTileIsLeftOut) {
  gpu.runImageCopy({tileAt(0, 0), tileAt(16, 2)}, gpu.readyImage());
  expectBlame({imageRecord("srcAddress-10963"), imageRecord("dstImage-12282")}, {0});
}

TEST_P(BesideBadRecords, TexelsThatTwoTilesShareAreLeftOut) {
  gpu.runImageCopy({tileAt(0, 0), tileAt(0, 256), tileAt(16, 512)}, gpu.readyImage());
  expectBlame(Ids(2, gpu.imageOverlap()), {2});
}

TEST_F(DriverFault, ThatIsHiddenBehindAnUndefinedTexelIsNotPassedInSilence) {
  knobs().driver = sim::Driver::IgnoresCopies;
  std::vector<ImageCopy> tiles;
  for (const int32_t x : {0, 4, 32}) tiles.push_back({source.address, 0, 0, kColor, {x, 0, 0}, {8, 8, 1}});
  gpu.runImageCopy(tiles, gpu.readyImage());
  EXPECT_TRUE(mentions(gpu.expect({gpu.imageOverlap(), gpu.imageOverlap(), kUnchecked})[2], "no defined result"));
}

TEST(DriverFaultWithoutGuards, IsNotWhatADangerousRecordMayHaveDone) {
  Gpu gpu(simulated({.settings = {{"verify_copies", "true"}, {"on_error", "pass"}}}));
  knobs().driver = sim::Driver::IgnoresCopies;
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.run(commands);
  EXPECT_TRUE(mentions(gpu.expect({pastAllocation(), kUnchecked})[1], "on_error=pass"));
}

}  // namespace
}  // namespace test
