// The rules of VkCopyMemoryToImageIndirectCommandKHR, one by one, on every path.
#include <bit>

#include "layer/harness.h"
#include "vulkan/objects/gpu_layout.h"

namespace test {
namespace {

class ImageRecords : public testing::TestWithParam<Path> {
 protected:
  std::vector<Heard> expectRecord(VkImage image, const ImageCopy& record, const Ids& tails, uint32_t family = 0,
                                  int line = __builtin_LINE()) {
    gpu.runImageCopy({record}, image, family);
    Ids ids;
    for (const std::string& tail : tails) ids.push_back(tail.starts_with("WARNING") ? tail : imageRecord(tail));
    return gpu.expect(ids, __FILE__, line);
  }

  ImageCopy region(VkOffset3D offset, VkExtent3D extent, VkImageSubresourceLayers subresource = kColor) const {
    return {source.address, 0, 0, subresource, offset, extent};
  }

  // The record must need exactly `bytes`: it fits at the very end of the allocation, and not `step` further on.
  void expectSourceSize(VkImage image, ImageCopy record, uint64_t bytes, uint64_t step, int line = __builtin_LINE()) {
    // A driver may round a smaller buffer's memory up.
    record.srcAddress = gpu.source(kPage).address + kPage - bytes;
    expectRecord(image, record, {}, 0, line);
    record.srcAddress += step;
    expectRecord(image, record, {"srcAddress-10968"}, 0, line);
  }

  Gpu gpu{GetParam(), !app::onHardware()};
  const Buffer source = gpu.source(kPage);
  VkImage plain = gpu.readyImage({.mipLevels = 2, .arrayLayers = 3});
};

INSTANTIATE_TEST_SUITE_P(, ImageRecords, testing::ValuesIn(kPaths), pathName);

TEST_P(ImageRecords, BadRecordsAreSkippedAndTheOthersCopied) {
  const ImageCopy good = region({8, 8, 0}, {8, 8, 1});
  gpu.runImageCopy({region({60, 0, 0}, {8, 8, 1}), good, {0, 0, 0, kColor, {}, {8, 8, 1}}}, plain);
  gpu.expect({imageRecord("imageExtent-10967"), imageRecord("imageOffset-10970"), imageRecord("srcAddress-parameter")});
  EXPECT_EQ(gpu.texels(plain, good, 256), gpu.copiesRun ? source.bytes(0, 256) : zeros(256));
  EXPECT_EQ(gpu.texels(plain, region({}, {64, 8, 1}), 2048), zeros(2048));
}

TEST_P(ImageRecords, SourceAlignment) {
  const auto at = [&](uint64_t offset, VkImageAspectFlags aspect = kAspect) {
    return ImageCopy{source.address + offset, 0, 0, {aspect, 0, 0, 1}, {}, {4, 4, 1}};
  };
  VkImage bytes = gpu.readyImage({.format = VK_FORMAT_R8_UNORM});
  expectRecord(bytes, at(4), {});
  expectRecord(bytes, at(2), {"srcAddress-10963"});
  VkImage wide = gpu.readyImage({.format = VK_FORMAT_R32G32B32A32_SFLOAT});
  expectRecord(wide, at(16), {});
  expectRecord(wide, at(8), {"dstImage-12282"});
  VkImage odd = gpu.readyImage({.format = VK_FORMAT_R32G32B32_SFLOAT});
  expectRecord(odd, at(12 - source.address % 12), {});
  expectRecord(odd, at(16 - source.address % 12), {"dstImage-12282"});
  expectRecord(gpu.readyImage({.format = VK_FORMAT_D32_SFLOAT_S8_UINT}, kDepthStencil),
               at(4, VK_IMAGE_ASPECT_DEPTH_BIT), {});

  VkImage planar = gpu.readyImage({.format = VK_FORMAT_G16_B16R16_2PLANE_420_UNORM});
  expectRecord(planar, at(4, VK_IMAGE_ASPECT_PLANE_1_BIT), {});
  expectRecord(planar, at(2, VK_IMAGE_ASPECT_PLANE_0_BIT), {"srcAddress-10963"});
  expectRecord(planar, at(2, VK_IMAGE_ASPECT_PLANE_1_BIT), {"srcAddress-10963", "dstImage-12283"});
}

TEST_P(ImageRecords, MisalignedSourceIsSkippedOnlyWhereItCouldFault) {
  struct Case {
    VkFormat format;
    uint64_t blockSize;
    uint64_t excess;
    bool runs;
  };
  for (const auto [format, blockSize, excess, runs] : {Case{VK_FORMAT_R32G32B32_SFLOAT, 12, 4, true},
                                                       {VK_FORMAT_R32G32B32_SFLOAT, 12, 8, true},
                                                       {VK_FORMAT_R32G32B32_SFLOAT, 12, 6, false},
                                                       {VK_FORMAT_R32G32_SFLOAT, 8, 4, false},
                                                       {VK_FORMAT_R32G32B32A32_SFLOAT, 16, 8, false}}) {
    VkImage image = gpu.readyImage({.format = format});
    const uint64_t offset = 48 - source.address % 48 + excess;
    const ImageCopy record{source.address + offset, 0, 0, kColor, {}, {4, 4, 1}};
    const Ids tails = excess % 4 == 0 ? Ids{"dstImage-12282"} : Ids{"dstImage-12282", "srcAddress-10963"};
    const bool copied = runs && gpu.copiesRun;
    EXPECT_TRUE(mentions(expectRecord(image, record, tails)[0], gpu.copiesRun && !runs ? "skipped" : "passed on"));
    EXPECT_EQ(gpu.texels(image, record, 16 * blockSize),
              copied ? source.bytes(offset, 16 * blockSize) : zeros(16 * blockSize));
  }
}

TEST_P(ImageRecords, A3DRecordOfDepthZeroStillReadsAndWrites) {
  VkImage volume = gpu.readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {4, 4, 8}});
  const ImageCopy flat = region({}, {4, 4, 0}, {kAspect, 0, 2, 2});
  gpu.runImageCopy({flat, region({}, {4, 4, 0}, {kAspect, 0, 4, 1})}, volume);
  gpu.expect({});
  EXPECT_EQ(gpu.texels(volume, region({0, 0, 2}, {4, 4, 2}), 128), gpu.copiesRun ? source.bytes(0, 128) : zeros(128));
  gpu.runImageCopy({flat, flat}, volume);
  gpu.expect({gpu.imageOverlap(), gpu.imageOverlap()});
  expectSourceSize(volume, flat, 128, 4);
  const Buffer unbound = gpu.sparseBuffer(kPage);
  expectRecord(volume, {unbound.address, 0, 0, kColor, {}, {4, 4, 0}}, {"WARNING-Copyguard-source-unbound"});
}

TEST_P(ImageRecords, RowLengthAndImageHeight) {
  expectRecord(plain, {source.address, 8, 4, kColor, {}, {8, 4, 1}}, {});
  expectRecord(plain, {source.address, 7, 4, kColor, {}, {8, 4, 1}}, {"bufferRowLength-10964"});
  expectRecord(plain, {source.address, 8, 3, kColor, {}, {8, 4, 1}}, {"bufferImageHeight-10965"});
}

TEST_P(ImageRecords, RegionInsideSubresource) {
  constexpr VkImageSubresourceLayers kLevel1{kAspect, 1, 0, 1};
  expectRecord(plain, region({24, 24, 0}, {8, 8, 1}, kLevel1), {});
  expectRecord(plain, region({32, 32, 0}, {0, 0, 1}, kLevel1), {});
  expectRecord(plain, region({25, 24, 0}, {8, 8, 1}, kLevel1), {"imageOffset-10970", "imageExtent-10967"});
  expectRecord(plain, region({24, 25, 0}, {8, 8, 1}, kLevel1), {"imageOffset-10971", "imageExtent-10967"});
  expectRecord(plain, region({-1, 0, 0}, {8, 8, 1}), {"imageOffset-10970", "imageOffset-10966"});
  expectRecord(plain, region({0, 65, 0}, {8, 0, 1}), {"imageOffset-10971", "imageOffset-10966", "imageExtent-10967"});
  // x + width is 7 in 32 bits.
  expectRecord(plain, region({8, 0, 0}, {UINT32_MAX, 1, 1}),
               {"imageOffset-10970", "imageExtent-10967", "srcAddress-10968"});

  VkImage planar = gpu.readyImage({.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM});
  expectRecord(planar, region({}, {64, 64, 1}, {VK_IMAGE_ASPECT_PLANE_0_BIT, 0, 0, 1}), {});
  expectRecord(planar, region({}, {32, 32, 1}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1}), {});
  expectRecord(planar, region({}, {33, 32, 1}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1}),
               {"imageOffset-10970", "imageExtent-10967"});
}

TEST_P(ImageRecords, UnusedDimensions) {
  expectRecord(plain, region({0, 0, 1}, {4, 4, 1}), {"dstImage-12286"});
  expectRecord(plain, region({}, {4, 4, 0}), {"dstImage-12286"});
  VkImage line = gpu.readyImage({.imageType = VK_IMAGE_TYPE_1D, .extent = {64, 1, 1}});
  expectRecord(line, region({4, 0, 0}, {60, 1, 1}), {});
  expectRecord(line, region({}, {4, 0, 1}), {"dstImage-12285"});
  expectRecord(line, region({0, 1, 0}, {4, 1, 1}), {"dstImage-12285", "imageOffset-10971", "imageExtent-10967"});
  expectRecord(line, region({}, {4, 1, 2}), {"dstImage-12286"});
}

TEST_P(ImageRecords, SlicesOfA3DImageComeFromTheLayers) {
  VkImage volume = gpu.readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {4, 4, 8}});
  expectRecord(volume, region({0, 0, 0}, {4, 4, 1}, {kAspect, 0, 5, 3}), {});
  expectRecord(volume, region({0, 0, 5}, {4, 4, 1}, {kAspect, 0, 5, 3}), {});
  EXPECT_EQ(gpu.texels(volume, region({0, 0, 5}, {4, 4, 3}), 192), gpu.copiesRun ? source.bytes(0, 192) : zeros(192));
  expectRecord(volume, region({0, 0, -1}, {4, 4, 1}), {"imageOffset-10966"});
  expectRecord(volume, region({0, 0, 7}, {4, 4, 2}), {"imageExtent-10967"});
  expectSourceSize(volume, region({}, {4, 4, 1}, {kAspect, 0, 2, 3}), 192, 4);

  gpu.runImageCopy({region({}, {4, 4, 1}, {kAspect, 0, 0, 3}), region({}, {4, 4, 1}, {kAspect, 0, 3, 1})}, volume);
  gpu.expect({});
  gpu.runImageCopy({region({}, {4, 4, 1}, {kAspect, 0, 0, 3}), region({0, 0, 2}, {4, 4, 1}, {kAspect, 0, 2, 1})},
                   volume);
  gpu.expect({gpu.imageOverlap(), gpu.imageOverlap()});

  expectRecord(volume, region({1, 0, 0}, {4, 4, 1}, {kAspect, 0, 6, 2}), {"imageOffset-10970", "imageExtent-10967"});

  // lavapipe takes this count literally.
  knobs().driver = sim::Driver::IgnoresCopies;
  expectSourceSize(volume, region({}, {4, 4, 1}, {kAspect, 0, 6, VK_REMAINING_ARRAY_LAYERS}), 128, 4);
}

TEST_P(ImageRecords, SourceSizeHasNoPaddingAtItsEnd) {
  // Two layers of 3 rows: a slice of 5 rows of 40 bytes, two more rows, and 8 texels.
  expectSourceSize(plain, {0, 10, 5, {kAspect, 0, 1, VK_REMAINING_ARRAY_LAYERS}, {}, {8, 3, 1}}, 200 + 80 + 32, 4);
  expectSourceSize(
      gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {10, 6}}),
      {0, 16, 0, kColor, {}, {10, 6, 1}}, 32 + 24, 8);
  VkImage depthStencil = gpu.readyImage({.format = VK_FORMAT_D24_UNORM_S8_UINT}, kDepthStencil);
  expectSourceSize(depthStencil, region({}, {4, 4, 1}, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}), 64, 4);
  expectSourceSize(depthStencil, region({}, {4, 4, 1}, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1}), 16, 4);
  expectSourceSize(gpu.readyImage({.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM}),
                   region({}, {4, 4, 1}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1}), 32, 4);
  // A slice of 2^31 rows of 2^33 bytes is 0 bytes in 64 bits.
  expectRecord(plain, {source.address, 1U << 31, 1U << 31, {kAspect, 0, 0, 2}, {}, {1, 1, 1}}, {"srcAddress-10968"});
}

TEST_P(ImageRecords, SourceBuffer) {
  expectRecord(plain, {0x1000, 0, 0, kColor, {}, {0, 0, 1}}, {"srcAddress-parameter"});
  const Buffer unreadable = gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  std::memset(unreadable.data, 7, 64);
  expectRecord(plain, {unreadable.address, 0, 0, kColor, {}, {4, 4, 1}}, {"srcAddress-12214"});
  EXPECT_EQ(gpu.texels(plain, region({}, {4, 4, 1}), 64), gpu.copiesRun ? unreadable.bytes() : zeros(64));

  const Buffer small = gpu.bufferIn(gpu.memory(256), 0, 64);
  expectRecord(plain, {small.address, 0, 0, kColor, {}, {4, 4, 1}}, {});
  EXPECT_FALSE(
      expectRecord(plain, {small.address, 0, 0, kColor, {}, {4, 5, 1}}, {"WARNING-Copyguard-source-leaves-buffer"})[0]
          .isError);
}

TEST_P(ImageRecords, Granularity) {
  VkImage blocks =
      gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {70, 70}});
  expectRecord(blocks, region({4, 64, 0}, {8, 6, 1}), {});
  expectRecord(blocks, region({2, 0, 0}, {4, 4, 1}), {"imageOffset-10969"});
  expectRecord(blocks, region({}, {4, 6, 1}), {"imageOffset-10969"});
  expectRecord(blocks, region({32, 32, 0}, {32, 38, 1}), {}, sim::kCoarseComputeFamily);
  expectRecord(blocks, region({8, 0, 0}, {32, 32, 1}), {"imageOffset-10969"}, sim::kCoarseComputeFamily);
  expectRecord(plain, region({8, 16, 0}, {8, 8, 1}), {}, sim::kCoarseComputeFamily);
  expectRecord(plain, region({8, 16, 0}, {8, 4, 1}), {"imageOffset-10969"}, sim::kCoarseComputeFamily);
  VkImage volume = gpu.readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {8, 8, 12}});
  expectRecord(volume, region({}, {8, 8, 1}, {kAspect, 0, 8, 4}), {}, sim::kCoarseComputeFamily);
  expectRecord(volume, region({}, {8, 8, 1}, {kAspect, 0, 4, 8}), {"imageOffset-10969"}, sim::kCoarseComputeFamily);
}

TEST_P(ImageRecords, SubresourceMatchesTheHostsCopy) {
  const auto run = [&](VkImageSubresourceLayers inRecord) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copyToImage(commands, gpu.store(std::vector{region({}, {4, 4, 1}), region({}, {4, 4, 1}, inRecord)}),
                    std::vector<VkImageSubresourceLayers>{kColor, {kAspect, 1, 1, 2}}, plain);
    gpu.run(commands);
  };
  run({kAspect, 1, 1, 2});
  gpu.expect({});
  for (const VkImageSubresourceLayers other : {VkImageSubresourceLayers{VK_IMAGE_ASPECT_DEPTH_BIT, 1, 1, 2},
                                               {kAspect, 99, 1, 2},
                                               {kAspect, 1, 0, 2},
                                               {kAspect, 1, 1, VK_REMAINING_ARRAY_LAYERS}}) {
    run(other);
    gpu.expect({imageRecord("imageSubresource-12284")});
  }
  for (const VkImageSubresourceLayers invalid :
       {VkImageSubresourceLayers{0, 1, 1, 2}, {kAspect, 1, 1, 0}, {VK_IMAGE_ASPECT_METADATA_BIT, 1, 1, 2}}) {
    run(invalid);
    gpu.expect({imageRecord("imageSubresource-12284"), imageRecord("imageSubresource-parameter")});
  }
}

TEST_P(ImageRecords, RegionOverlap) {
  const ImageCopy first = region({8, 8, 0}, {8, 8, 1}, {kAspect, 0, 0, 2});
  gpu.runImageCopy({first, region({16, 8, 0}, {8, 8, 1}), region({8, 0, 0}, {8, 8, 1}), region({10, 10, 0}, {0, 4, 1}),
                    region({8, 8, 0}, {8, 8, 1}, {kAspect, 1, 0, 1}), region({8, 8, 0}, {8, 8, 1}, {kAspect, 0, 2, 1})},
                   plain);
  gpu.expect({});
  gpu.runImageCopy({first, region({15, 15, 0}, {8, 8, 1}, {kAspect, 0, 1, 2})}, plain);
  EXPECT_TRUE(mentions(gpu.expect({gpu.imageOverlap(), gpu.imageOverlap()})[0],
                       "record 1 writes some of the same texels: 8x8x1 texels at (15, 15, 0)"));

  gpu.runImageCopy({region({}, {4, 4, 1}, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}),
                    region({}, {4, 4, 1}, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1})},
                   gpu.readyImage({.format = VK_FORMAT_D32_SFLOAT_S8_UINT}, kDepthStencil));
  gpu.expect({});
}

TEST_P(ImageRecords, SourceInTheImagesOwnMemory) {
  knobs().driver = sim::Driver::IgnoresCopies;
  for (const VkImageTiling tiling : {VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_TILING_LINEAR}) {
    const Buffer all = gpu.bufferIn(gpu.deviceMemory(kPage), 0, kPage);
    VkImage image = gpu.unboundImage({.tiling = tiling});
    gpu.vk.BindImageMemory(gpu.device, image, all.memory.handle, 0);
    VkCommandBuffer commands = gpu.begin();
    gpu.transition(commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    gpu.run(commands);
    const auto run = [&](uint64_t offset, VkExtent3D extent) {
      gpu.runImageCopy({{all.address + offset, 0, 0, kColor, {}, extent},
                        {source.address, 0, 0, kColor, {0, 63, 0}, {extent.height == 64 ? 0U : 4U, 1, 1}}},
                       image);
    };
    const bool linear = tiling == VK_IMAGE_TILING_LINEAR;
    const Ids maybe{"WARNING-Copyguard-source-may-alias-image"};
    run(16384, {4, 1, 1});
    gpu.expect({});
    run(63 * 256 + 16, {4, 1, 1});
    gpu.expect(linear ? Ids{} : maybe);
    run(63 * 256 + 12, {4, 1, 1});
    EXPECT_TRUE(mentions(gpu.expect(linear ? Ids{gpu.imageOverlap()} : maybe)[0],
                         linear ? "record 1 writes some of the same memory" : "tiling hides"));
    run(0, {64, 64, 1});
    gpu.expect({gpu.imageOverlap()});
  }
}

TEST(ImageGranularity, WholeLevelsOnATransferQueue) {
  Gpu gpu(simulated());
  const Buffer source = gpu.source(kPage);
  VkImage image = gpu.readyImage({.mipLevels = 2});
  ImageCopy record{source.address, 0, 0, {kAspect, 1, 0, 1}, {}, {32, 32, 1}};
  gpu.runImageCopy({record}, image, sim::kWholeLevelFamily);
  gpu.expect({kUnguarded});
  EXPECT_EQ(gpu.texels(image, record, 4096), source.bytes(0, 4096));
  record.imageExtent.height = 16;
  gpu.runImageCopy({record}, image, sim::kWholeLevelFamily);
  EXPECT_TRUE(mentions(gpu.expect({imageRecord("imageOffset-10969")})[0], "whole mip levels"));
}

TEST(RemainingLayers, NeedMaintenance5) {
  constexpr VkImageSubresourceLayers kRest{kAspect, 0, 1, VK_REMAINING_ARRAY_LAYERS};
  constexpr VkImageSubresourceLayers kSecond{kAspect, 0, 1, 1};
  for (const bool enabled : {true, false}) {
    Gpu gpu(app::Options{.editDevice = [&](VkDeviceCreateInfo& info) {
      chained<VkPhysicalDeviceVulkan14Features>(info).maintenance5 = enabled;
    }});
    const Buffer source = gpu.source(64);
    VkImage image = gpu.readyImage({.arrayLayers = 2});
    const ImageCopy record{source.address, 0, 0, kRest, {}, {4, 4, 1}};
    gpu.runImageCopy({record}, image);
    for (const Heard& message : gpu.expect(enabled ? Ids{} : Ids{imageInfo("pImageSubresources-parameter")})) {
      EXPECT_TRUE(mentions(message, "needs the maintenance5 feature"));
    }
    EXPECT_EQ(gpu.texels(image, {0, 0, 0, kSecond, {}, {4, 4, 1}}, 64), enabled ? source.bytes() : zeros(64));

    VkCommandBuffer commands = gpu.begin();
    gpu.copyToImage(commands, gpu.store(std::vector{record}), std::array{kSecond}, image);
    gpu.run(commands);
    Ids inRecord{imageRecord("imageSubresource-12284")};
    if (!enabled) inRecord.push_back(imageRecord("imageSubresource-parameter"));
    gpu.expect(inRecord);
  }
}

// What takes a skipped record's place has to be valid itself.
TEST_P(ImageRecords, TheEmptyOneBreaksNoRule) {
  const Buffer room = gpu.buffer(128);
  for (const auto& [type, format, extent] : {std::tuple(VK_IMAGE_TYPE_1D, VK_FORMAT_R8_UINT, VkExtent3D{9, 1, 1}),
                                             {VK_IMAGE_TYPE_2D, VK_FORMAT_R32G32B32_SFLOAT, {9, 5, 1}},
                                             {VK_IMAGE_TYPE_2D, VK_FORMAT_BC1_RGB_UNORM_BLOCK, {9, 5, 1}},
                                             {VK_IMAGE_TYPE_3D, VK_FORMAT_R8G8B8A8_UNORM, {9, 5, 3}}}) {
    const auto empty =
        std::bit_cast<ImageCopy>(copyguard::gpu::emptyImageRecord(room.address, {kAspect, 0, 0, 1}, type + 1));
    gpu.runImageCopy({empty, empty}, gpu.readyImage({.imageType = type, .format = format, .extent = extent}));
    gpu.expect({});
  }
  const auto empty = std::bit_cast<MemoryCopy>(copyguard::gpu::emptyMemoryRecord(room.address));
  gpu.runCopy({empty, empty});
  gpu.expect({});
}

}  // namespace
}  // namespace test
