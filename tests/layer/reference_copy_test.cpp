// Seeded random records give the same bytes as the direct copy commands, and verify_copies is silent on them.
#include <vulkan/vk_enum_string_helper.h>

#include <numeric>

#include "layer/dice.h"
#include "layer/harness.h"

namespace test {
namespace {

struct Aspect {
  VkImageAspectFlags mask = kAspect;
  uint32_t blockSize = 4;
  uint32_t blockSide = 1;
  uint32_t divisor = 1;
};

struct ImageKind {
  VkFormat format;
  std::vector<Aspect> aspects;
  VkImageType type = VK_IMAGE_TYPE_2D;
  VkExtent3D extent{37, 22, 1};
  uint32_t levels = 3;
  uint32_t layers = 3;
  VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL;
  VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
};

const std::vector<ImageKind>& imageKinds() {
  constexpr VkImageAspectFlags kDepth = VK_IMAGE_ASPECT_DEPTH_BIT;
  constexpr Aspect kStencil{VK_IMAGE_ASPECT_STENCIL_BIT, 1};
  constexpr Aspect kLuma{VK_IMAGE_ASPECT_PLANE_0_BIT, 1};
  static const std::vector<ImageKind> kinds{
      {VK_FORMAT_R8_UINT, {{kAspect, 1}}, VK_IMAGE_TYPE_1D, {301, 1, 1}},
      {VK_FORMAT_R8_UINT, {{kAspect, 1}}},
      {VK_FORMAT_R8G8_UNORM, {{kAspect, 2}}, VK_IMAGE_TYPE_3D, {19, 14, 9}, 3, 1},
      {VK_FORMAT_R8G8B8A8_UNORM, {{}}, VK_IMAGE_TYPE_2D, {700, 300, 1}, 1, 1},
      {VK_FORMAT_R8G8B8A8_UNORM, {{}}, VK_IMAGE_TYPE_2D, {37, 22, 1}, 1, 1, VK_IMAGE_TILING_LINEAR},
      {VK_FORMAT_R16G16B16A16_SFLOAT, {{kAspect, 8}}, VK_IMAGE_TYPE_3D, {19, 14, 9}, 2, 1},
      {VK_FORMAT_R32G32B32_SFLOAT, {{kAspect, 12}}},
      {VK_FORMAT_R32G32B32A32_UINT, {{kAspect, 16}}},
      {VK_FORMAT_BC1_RGB_UNORM_BLOCK, {{kAspect, 8, 4}}, VK_IMAGE_TYPE_2D, {70, 45, 1}, 6},
      {VK_FORMAT_BC7_UNORM_BLOCK, {{kAspect, 16, 4}}, VK_IMAGE_TYPE_3D, {30, 21, 5}, 2, 1},
      {VK_FORMAT_D16_UNORM, {{kDepth, 2}}},
      {VK_FORMAT_D32_SFLOAT, {{kDepth, 4}}},
      {VK_FORMAT_S8_UINT, {kStencil}},
      {VK_FORMAT_D24_UNORM_S8_UINT, {{kDepth, 4}, kStencil}},
      {VK_FORMAT_D32_SFLOAT_S8_UINT, {{kDepth, 4}, kStencil}},
      {VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
       {kLuma, {VK_IMAGE_ASPECT_PLANE_1_BIT, 2, 1, 2}},
       VK_IMAGE_TYPE_2D,
       {38, 22, 1},
       1,
       1},
      {VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM,
       {kLuma, {VK_IMAGE_ASPECT_PLANE_1_BIT, 1, 1, 2}, {VK_IMAGE_ASPECT_PLANE_2_BIT, 1, 1, 2}},
       VK_IMAGE_TYPE_2D,
       {38, 22, 1},
       1,
       1}};
  return kinds;
}

uint32_t blocksOf(uint32_t texels, const Aspect& aspect) { return (texels + aspect.blockSide - 1) / aspect.blockSide; }

// Disjoint spans of [0, count), each as its start and its length.
std::vector<std::pair<uint32_t, uint32_t>> randomSpans(Dice& dice, uint32_t count) {
  std::vector<std::pair<uint32_t, uint32_t>> spans;
  for (uint32_t start = 0; start < count;) {
    const uint32_t length = dice.oneIn(3) ? count - start : 1 + dice.below(count - start);
    if (!dice.oneIn(5)) spans.emplace_back(start, length);
    start += length;
  }
  return spans;
}

// Two images that start alike. One gets an indirect copy, and the other the same regions by vkCmdCopyBufferToImage.
class Twins {
 public:
  Twins(Gpu& gpu, const ImageKind& kind, uint32_t seed) : gpu_(gpu), kind_(kind), dice_(seed) {
    for (const Aspect& aspect : kind.aspects) {
      for (uint32_t level = 0; level < kind.levels; ++level) addLevel(aspect, level);
    }
    dice_.shuffle(regions_);
  }

  // Returns whether the two are the same afterwards.
  bool copy() {
    if (regions_.empty()) return true;
    const Buffer source = randomBytes(sourceBytes_ + 96);
    const Buffer before = randomBytes(wholeBytes_);
    // The alignment of an address counts for the one command, and that of an offset for the other.
    const uint64_t lead = (96 - source.address % 96) % 96;
    const Buffer moved = gpu_.buffer(sourceBytes_);
    std::memcpy(moved.data, source.data + lead, sourceBytes_);
    std::vector<ImageCopy> records;
    for (const auto& [offset, rowLength, imageHeight, layers, corner, extent] : regions_) {
      ImageCopy& record = records.emplace_back(
          ImageCopy{source.address + lead + offset, rowLength, imageHeight, layers, corner, extent});
      if (kind_.type != VK_IMAGE_TYPE_3D) continue;
      record.imageSubresource.baseArrayLayer = corner.z;
      record.imageSubresource.layerCount = extent.depth;
    }
    const VkImageLayout layout = dice_.oneIn(2) ? VK_IMAGE_LAYOUT_GENERAL : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    const auto indirect = [&](VkCommandBuffer commands, VkImage image) {
      gpu_.copyToImage(commands, records, image, layout);
    };
    const auto direct = [&](VkCommandBuffer commands, VkImage image) {
      for (const VkBufferImageCopy& region : regions_) {
        gpu_.vk.CmdCopyBufferToImage(commands, moved.handle, image, layout, 1, &region);
        gpu_.barrier(commands);
      }
    };
    return resultOf(indirect, before, layout) == resultOf(direct, before, layout);
  }

 private:
  void addLevel(const Aspect& aspect, uint32_t level) {
    const auto shrunk = [&](uint32_t size) { return std::max(size / aspect.divisor >> level, 1U); };
    const VkExtent3D size{shrunk(kind_.extent.width), shrunk(kind_.extent.height), shrunk(kind_.extent.depth)};
    whole_.push_back({wholeBytes_, 0, 0, {aspect.mask, level, 0, kind_.layers}, {}, size});
    wholeBytes_ += (uint64_t{blocksOf(size.width, aspect)} * blocksOf(size.height, aspect) * size.depth * kind_.layers *
                        aspect.blockSize +
                    95) /
                   96 * 96;
    const uint32_t side = aspect.blockSide;
    for (const auto& [slab, slabs] : randomSpans(dice_, size.depth * kind_.layers)) {
      for (const auto& [row, rows] : randomSpans(dice_, blocksOf(size.height, aspect))) {
        for (const auto& [column, columns] : randomSpans(dice_, blocksOf(size.width, aspect))) {
          const uint32_t pitch = columns + (dice_.oneIn(2) ? dice_.below(5) : 0);
          const uint32_t height = rows + (dice_.oneIn(2) ? dice_.below(3) : 0);
          const bool is3D = kind_.type == VK_IMAGE_TYPE_3D;
          const uint64_t unit = std::lcm(aspect.blockSize, 4);
          sourceBytes_ = (sourceBytes_ + unit - 1) / unit * unit;
          regions_.push_back({sourceBytes_,
                              pitch == columns ? 0 : pitch * side,
                              height == rows ? 0 : height * side,
                              {aspect.mask, level, is3D ? 0 : slab, is3D ? 1 : slabs},
                              {static_cast<int32_t>(column * side), static_cast<int32_t>(row * side),
                               static_cast<int32_t>(is3D ? slab : 0)},
                              {std::min(columns * side, size.width - column * side),
                               std::min(rows * side, size.height - row * side), is3D ? slabs : 1}});
          sourceBytes_ += uint64_t{pitch} * height * slabs * aspect.blockSize;
        }
      }
    }
  }

  // Each word is also a depth from 0 to 1.
  Buffer randomBytes(uint64_t count) {
    const Buffer made = gpu_.buffer((count + 3) / 4 * 4);
    for (uint32_t& word : std::span(reinterpret_cast<uint32_t*>(made.data), made.size / 4)) {
      word = dice_.below(0x3e000000) | 0x01000000;
    }
    return made;
  }

  std::vector<uint8_t> resultOf(auto copy, const Buffer& before, VkImageLayout layout) {
    VkImage image = gpu_.image({.imageType = kind_.type,
                                .format = kind_.format,
                                .extent = kind_.extent,
                                .mipLevels = kind_.levels,
                                .arrayLayers = kind_.layers,
                                .tiling = kind_.tiling,
                                .usage = kind_.usage});
    VkImageSubresourceRange all = app::kAllColor;
    if (kind_.aspects[0].mask & kDepthStencil) all.aspectMask = kind_.aspects.front().mask | kind_.aspects.back().mask;
    const Buffer after = gpu_.buffer(wholeBytes_);
    VkCommandBuffer commands = gpu_.begin();
    gpu_.transition(commands, image, VK_IMAGE_LAYOUT_UNDEFINED, layout, all);
    for (const VkBufferImageCopy& level : whole_) {
      gpu_.vk.CmdCopyBufferToImage(commands, before.handle, image, layout, 1, &level);
      gpu_.barrier(commands);
    }
    copy(commands, image);
    gpu_.transition(commands, image, layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, all);
    gpu_.vk.CmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, after.handle,
                                 static_cast<uint32_t>(whole_.size()), whole_.data());
    gpu_.run(commands);
    return after.bytes();
  }

  Gpu& gpu_;
  const ImageKind& kind_;
  Dice dice_;
  std::vector<VkBufferImageCopy> regions_;
  std::vector<VkBufferImageCopy> whole_;
  uint64_t sourceBytes_ = 0;
  uint64_t wholeBytes_ = 0;
};

bool takesIndirectCopies(const Gpu& gpu, const ImageKind& kind) {
  VkFormatProperties3 features = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(&features);
  gpu.vki.GetPhysicalDeviceFormatProperties2(gpu.physicalDevice, kind.format, &properties);
  VkImageFormatProperties limits;
  const VkResult exists = gpu.vki.GetPhysicalDeviceImageFormatProperties(
      gpu.physicalDevice, kind.format, kind.type, kind.tiling, VK_IMAGE_USAGE_TRANSFER_DST_BIT, 0, &limits);
  return exists == VK_SUCCESS &&
         ((kind.tiling == VK_IMAGE_TILING_LINEAR ? features.linearTilingFeatures : features.optimalTilingFeatures) &
          VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR);
}

constexpr size_t kFewestKinds = 9;

// Returns how many kinds of image the device has.
size_t expectSameAndSilent(Gpu& gpu) {
  size_t kinds = 0;
  for (const ImageKind& kind : imageKinds()) {
    if (!takesIndirectCopies(gpu, kind)) continue;
    ++kinds;
    for (int seed = 0; seed < roundsOf(15); ++seed) {
      SCOPED_TRACE(std::string(string_VkFormat(kind.format)) + ", seed " + std::to_string(seed));
      EXPECT_TRUE(Twins(gpu, kind, static_cast<uint32_t>(100 * kinds) + seed).copy());
      gpu.expect({});
    }
  }
  return kinds;
}

// The parameter is whether the commands are the NV ones, which are verified too.
class ReferenceCopy : public testing::TestWithParam<bool> {
 protected:
  Gpu gpu{{.settings = {{"emulate", "always"}, {"verify_copies", GetParam() ? "true" : "false"}},
           .khr = !GetParam(),
           .nv = GetParam()}};
};

INSTANTIATE_TEST_SUITE_P(Emulated, ReferenceCopy, testing::Bool(),
                         [](const auto& each) { return each.param ? "Nv" : "Khr"; });

TEST_P(ReferenceCopy, ImagesEqualDirectCopies) {
  const size_t kinds = expectSameAndSilent(gpu);
  VkPhysicalDeviceProperties properties;
  gpu.vki.GetPhysicalDeviceProperties(gpu.physicalDevice, &properties);
  // A GPU may lack some of the formats, and lavapipe 22.3 has no planes.
  if (app::onHardware()) {
    EXPECT_GE(kinds, kFewestKinds);
  } else {
    EXPECT_EQ(kinds, imageKinds().size() - (properties.apiVersion < VK_API_VERSION_1_4 ? 2 : 0));
  }
}

TEST_P(ReferenceCopy, StorageImagesEqualDirectCopies) {
  for (ImageKind kind :
       std::initializer_list<ImageKind>{{VK_FORMAT_R8_UINT, {{kAspect, 1}}},
                                        {VK_FORMAT_R8G8_SNORM, {{kAspect, 2}}},
                                        {VK_FORMAT_R8G8B8A8_UNORM, {{}}, VK_IMAGE_TYPE_2D, {700, 300, 1}, 1, 1},
                                        {VK_FORMAT_R32_SFLOAT, {{}}, VK_IMAGE_TYPE_2D, {9, 5, 1}, 3, 30},
                                        {VK_FORMAT_R16G16B16A16_SFLOAT, {{kAspect, 8}}},
                                        {VK_FORMAT_R32G32B32A32_UINT, {{kAspect, 16}}}}) {
    kind.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    for (int seed = 0; seed < roundsOf(10); ++seed) {
      EXPECT_TRUE(Twins(gpu, kind, seed).copy()) << string_VkFormat(kind.format) << ", seed " << seed;
      gpu.expect({});
    }
  }
}

TEST_P(ReferenceCopy, MemoryEqualsMemcpyAtEverySizeAndAlignment) {
  for (int seed = 0; seed < roundsOf(10); ++seed) {
    Dice dice(seed);
    // Around the bounds of each way to carry out a record, and one of the largest class.
    std::vector<uint64_t> sizes{0,     4,     252,   256,           260,
                                65532, 65536, 65540, (1 << 20) + 4, seed == 0 ? (17U << 20) + 12 : 8};
    for (uint32_t i = dice.below(3000); i != 0; --i) {
      sizes.push_back(uint64_t{4} * dice.below(dice.oneIn(20) ? 3000 : 70));
    }
    dice.shuffle(sizes);
    std::vector<MemoryCopy> records;
    uint64_t end = 0;
    for (const uint64_t size : sizes) {
      records.push_back({uint64_t{4} * dice.below(4096), end, size});
      end += size + uint64_t{4} * dice.below(3);
    }
    const Buffer source = gpu.source(std::ranges::max(sizes) + 16384);
    const Buffer destination = gpu.buffer(end + 4);
    std::vector<uint8_t> expected(destination.size);
    for (MemoryCopy& record : records) {
      std::memcpy(&expected[record.dstAddress], source.data + record.srcAddress, record.size);
      record = {source.address + record.srcAddress, destination.address + record.dstAddress, record.size};
    }
    dice.shuffle(records);
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, gpu.store(records, 24 + 4 * dice.below(4), uint64_t{4} * dice.below(2)),
             static_cast<uint32_t>(records.size()));
    gpu.run(commands);
    EXPECT_TRUE(destination.bytes() == expected) << seed;
  }
}

TEST(Verification, IsSilentOnTheDriversOwnImageCopies) {
  Gpu gpu({.settings = {{"verify_copies", "true"}}});
  EXPECT_GE(expectSameAndSilent(gpu), kFewestKinds);
}

}  // namespace
}  // namespace test
