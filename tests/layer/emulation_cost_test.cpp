// What emulation saves: the round trip of an image, new memory for each recording, and dispatches for each call.
#include "layer/harness.h"
#include "layer/kept_state.h"

namespace test {
namespace {

constexpr VkImageUsageFlags kStorageTarget =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_STORAGE_BIT;

app::Options alwaysEmulating() { return {.settings = {{"emulate", "always"}}}; }

class EmulatedAtlas : public testing::Test {
 protected:
  static int64_t allocated() { return sim::knobsAndCounters().allocatedBytes; }

  VkImage atlas(uint32_t side, VkImageUsageFlags usage) {
    return gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .extent = {side, side, 1}, .usage = usage});
  }

  VkCommandBuffer record(VkCommandBuffer commands, VkImage image) {
    gpu.copyToImage(commands, stored, {&kColor, 1}, image);
    return commands;
  }

  Gpu gpu{simulated(alwaysEmulating())};
  const Buffer source = gpu.source(256);
  const ImageCopy tile{source.address, 0, 0, kColor, {8, 8, 0}, {8, 8, 1}};
  const RecordRange stored = gpu.store(std::vector{tile});
};

TEST_F(EmulatedAtlas, WithStorageUsageNeedsNoStaging) {
  VkImage image = atlas(4096, kStorageTarget);
  const int64_t before = allocated();
  gpu.run(record(gpu.begin(), image));
  // The image has 64 MiB.
  EXPECT_LT(allocated() - before, 32 << 20);
  EXPECT_EQ(gpu.texels(image, tile, 256), source.bytes());
}

TEST_F(EmulatedAtlas, OfAnySizeIsStagedInMemoryThatLaterRecordingsGetAgain) {
  VkImage image = gpu.image({.imageType = VK_IMAGE_TYPE_2D, .extent = {8192, 8192, 1}});
  int hugeBuffers = 0;
  knobs().seesBuffer = [&](const VkBufferCreateInfo& info) { hugeBuffers += info.size >= (256 << 20) ? 1 : 0; };
  VkCommandPool pool = gpu.pool();
  for (int round = 0; round < 3; ++round) {
    for (int frame = 0; frame < 2; ++frame) gpu.end(record(gpu.begin(gpu.allocate(pool)), image));
    app::check(gpu.vk.ResetCommandPool(gpu.device, pool, 0));
  }
  EXPECT_EQ(hugeBuffers, 2);
}

class EmulatedStorageImage : public KeptState {
 protected:
  EmulatedStorageImage() : KeptState(alwaysEmulating()) {}

  void copyTile() { gpu.copyToImage(commands, {tile}, image); }

  const Buffer source = gpu.source(256);
  const ImageCopy tile{source.address, 0, 0, kColor, {8, 8, 0}, {8, 8, 1}};
  VkImage image = gpu.readyImage({.usage = kStorageTarget});
};

TEST_F(EmulatedStorageImage, LeavesEarlierDescriptorsBound) {
  pushDescriptor();
  bindProbe();
  copyTile();
  expectKept();
  EXPECT_EQ(gpu.texels(image, tile, 256), source.bytes());
}

TEST_F(EmulatedStorageImage, KeepsThePipelineAndPushConstantsAroundItsOwnDescriptors) {
  makeLayouts(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  bindProbe();
  copyTile();
  const VkWriteDescriptorSet descriptor = write(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_NULL_HANDLE, upperHalf);
  vk.CmdPushDescriptorSet(commands, kPoint, layout, 0, 1, &descriptor);
  expectKept();
  EXPECT_EQ(gpu.texels(image, tile, 256), source.bytes());
}

// Returns the number of dispatches. One more call has a bad record.
int copyInSmallCalls(Gpu& gpu, uint32_t calls) {
  constexpr std::array<uint64_t, 5> kSizes{4, 256, 260, 4100, 70'000};
  const Buffer source = gpu.source(kSizes.back());
  std::vector<std::vector<MemoryCopy>> records(calls);
  std::vector<uint8_t> expected;
  for (uint32_t call = 0; call < calls; ++call) {
    for (uint32_t i = 0; i < (call % 7 == 0 ? 64 : call % 5 + 1); ++i) {
      const uint64_t size = i < kSizes.size() ? kSizes[i] : 300;
      records[call].push_back({source.address, expected.size(), size});
      expected.insert(expected.end(), source.data, source.data + size);
    }
  }
  expected.resize(expected.size() + 4);
  records.push_back({{source.address, expected.size() - 4, 4096}});
  const Buffer destination = gpu.buffer(expected.size());
  const int before = sim::knobsAndCounters().dispatches;
  VkCommandBuffer commands = gpu.begin();
  for (std::vector<MemoryCopy>& call : records) {
    for (MemoryCopy& record : call) record.dstAddress += destination.address;
    gpu.copy(commands, call);
  }
  const int dispatches = sim::knobsAndCounters().dispatches - before;
  gpu.run(commands);
  gpu.expect({pastAllocation()});
  EXPECT_TRUE(destination.bytes() == expected);
  return dispatches;
}

TEST(EmulatedCalls, WithNoBarrierBetweenThemShareTheirDispatches) {
  Gpu gpu(simulated(alwaysEmulating()));
  const int ofOne = copyInSmallCalls(gpu, 1);
  EXPECT_EQ(copyInSmallCalls(gpu, 100), ofOne);
  // A group that is full is followed by one with far more room.
  EXPECT_EQ(copyInSmallCalls(gpu, 300), 2 * ofOne);
}

TEST(Emulation, SmallCallsShareTheirWorkOnlyUpToABarrier) {
  Gpu gpu(alwaysEmulating());
  copyInSmallCalls(gpu, 20);
  const Buffer source = gpu.source(1024);
  const Buffer middle = gpu.buffer(1024);
  const Buffer last = gpu.buffer(1024);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {{source.address, middle.address, 512}});
  gpu.vk.CmdFillBuffer(commands, middle.handle, 512, 512, 0x01010101);
  gpu.barrier(commands);
  gpu.copy(commands, {{middle.address, last.address, 1024}});
  gpu.run(commands);
  EXPECT_EQ(last.bytes(0, 512), source.bytes(0, 512));
  EXPECT_EQ(last.bytes(512, 512), std::vector<uint8_t>(512, 1));
}

}  // namespace
}  // namespace test
