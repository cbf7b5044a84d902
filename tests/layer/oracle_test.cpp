// Compares the layer with a brute-force reading of the rules, on seeded random records. The oracle shares no code with
// the layer: it scans all buffers, compares all pairs, and does its arithmetic in 128 bits.
#include <algorithm>
#include <set>

#include "layer/dice.h"
#include "layer/findings.h"

namespace test {
namespace {

__extension__ using Wide = __int128;
using Verdicts = std::map<std::string, std::set<uint32_t>>;

// Per rule, the ten lowest records must be listed in order, and the rest counted.
void expectVerdicts(const Gpu& gpu, const std::vector<Message>& findings, const Verdicts& verdicts) {
  using Summary = std::map<std::string, std::pair<std::vector<uint32_t>, size_t>>;
  Summary expected;
  for (const auto& [id, records] : verdicts) {
    expected[gpu.forOwnCommands(id)] = {
        {records.begin(), std::next(records.begin(), std::min<ptrdiff_t>(std::ssize(records), 10))}, records.size()};
  }
  Summary heard;
  for (const Message& finding : findings) {
    auto& [listed, total] = heard[finding.id];
    listed.push_back(finding.record.value_or(UINT32_MAX));
    total += 1 + finding.more;
  }
  EXPECT_EQ(heard, expected);
}

// The oracle does not know the records' own buffer, so an address just past another must not happen to lie in it.
template <typename Record>
RecordRange storeApart(Gpu& gpu, const std::vector<Record>& records) {
  constexpr uint64_t kGap = 256;
  const uint64_t size = records.size() * sizeof(Record);
  const Buffer buffer = gpu.bufferIn(gpu.memory(kGap + size), kGap, size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  std::memcpy(buffer.data, records.data(), size);
  return {buffer.address, size, sizeof(Record)};
}

void recordCopies(Gpu& gpu, VkCommandBuffer commands, const std::vector<MemoryCopy>& records) {
  gpu.copy(commands, storeApart(gpu, records), static_cast<uint32_t>(records.size()), VK_ADDRESS_COPY_SPARSE_BIT_KHR);
}

struct ModelBuffer {
  Buffer buffer;
  VkBufferUsageFlags usage;
  uint64_t allocationEnd;
  std::vector<uint8_t*> pages;  // of a sparse buffer; null where unbound
};

// What one side of a record does. Bytes are named by their host pointers, which aliases share.
struct Side {
  bool wild = true;
  bool pastAllocation = false;
  bool inOneBuffer = false;
  bool usable = false;
  bool startsUsable = false;
  bool unbound = false;
  std::vector<std::pair<uint8_t*, uint8_t*>> bytes;
};

bool share(const Side& a, const Side& b) {
  for (size_t i = 0; i < a.bytes.size(); ++i) {
    for (size_t j = 0; j < b.bytes.size(); ++j) {
      const bool samePiece = &a == &b && i == j;
      if (!samePiece && a.bytes[i].first < b.bytes[j].second && b.bytes[j].first < a.bytes[i].second) return true;
    }
  }
  return false;
}

// Buffers that nest, alias and come and go, and a sparse one whose pages alias them.
class World {
 public:
  World(Gpu& gpu, Dice& dice) : gpu_(gpu), dice_(dice) {
    for (app::Memory& memory : memories) {
      memory = gpu.memory(kMemoryBytes);
      for (uint64_t i = 0; i < kMemoryBytes; ++i) memory.data[i] = static_cast<uint8_t>(dice.below(256));
    }
    const Buffer sparse = gpu.sparseBuffer(6 * kPage);
    buffers.push_back({sparse, app::kCopyUsage, sparse.address + sparse.size, std::vector<uint8_t*>(6)});
  }

  void change() {
    while (buffers.size() > permanent && !dice_.oneIn(buffers.size() > 60 ? 40 : 3)) {
      const auto victim = buffers.begin() + permanent + dice_.below(buffers.size() - permanent);
      gpu_.destroy(victim->buffer.handle);
      buffers.erase(victim);
    }
    for (uint32_t count = 1 + dice_.below(dice_.oneIn(4) ? 80 : 6); count > 0; --count) {
      const uint64_t offset = uint64_t{64} * dice_.below(kMemoryBytes / 64);
      const uint64_t size =
          1 + dice_.below(std::min<uint64_t>(kMemoryBytes - offset, dice_.oneIn(8) ? kMemoryBytes : 2000));
      const VkBufferUsageFlags usage = dice_.oneIn(3) ? dice_.below(4) : app::kCopyUsage;
      const Buffer made = gpu_.bufferIn(dice_.among(memories), offset, size, usage);
      buffers.push_back({made, usage, made.address - offset + kMemoryBytes, {}});
    }
    const uint64_t first = dice_.below(5);
    const uint64_t count = 1 + dice_.below(2);
    const app::Memory memory = dice_.oneIn(4) ? app::Memory{} : dice_.among(memories);
    const uint64_t offset = memory.handle ? kPage * dice_.below(3) : 0;
    gpu_.bindSparse(buffers[0].buffer, {{first * kPage, count * kPage, memory.handle, offset}});
    for (uint64_t i = 0; i < count; ++i) {
      buffers[0].pages[first + i] = memory.handle ? memory.data + offset + i * kPage : nullptr;
    }
  }

  uint64_t address(bool mayBeBad) {
    const Buffer& buffer = (dice_.oneIn(6) ? buffers[0] : dice_.among(buffers)).buffer;
    const uint64_t near =
        dice_.oneIn(3) ? buffer.size - dice_.below(std::min<uint64_t>(buffer.size, 64)) - 1 : dice_.below(buffer.size);
    if (mayBeBad && dice_.oneIn(3)) {
      return dice_.oneIn(4) ? uint64_t{dice_.below(9)} * 0x1000'0000'0000'0002
                            : buffer.address + near + dice_.below(80);
    }
    return buffer.address + near / 4 * 4;
  }

  Side side(uint64_t address, Wide size, VkBufferUsageFlags usage) const {
    Side found;
    const ModelBuffer* holder = nullptr;
    for (const ModelBuffer& model : buffers) {
      const Wide end = Wide{model.buffer.address} + model.buffer.size;
      if (address < model.buffer.address || address >= end) continue;
      holder = &model;
      found.wild = false;
      found.pastAllocation = address + size > model.allocationEnd;
      found.inOneBuffer |= address + size <= end;
      found.startsUsable |= (model.usage & usage) != 0;
      found.usable |= address + size <= end && (model.usage & usage) != 0;
    }
    if (!holder || found.pastAllocation || size == 0) return found;
    const uint64_t start = address - holder->buffer.address;
    const uint64_t end = start + static_cast<uint64_t>(size);
    if (holder->pages.empty()) found.bytes.emplace_back(holder->buffer.data + start, holder->buffer.data + end);
    for (uint64_t at = start; !holder->pages.empty() && at < end; at = (at / kPage + 1) * kPage) {
      uint8_t* page = holder->pages[at / kPage];
      found.unbound |= !page;
      if (page) found.bytes.emplace_back(page + at % kPage, page + std::min(kPage, end - at / kPage * kPage));
    }
    return found;
  }

  std::vector<uint8_t> contents() const {
    std::vector<uint8_t> all;
    for (const app::Memory& memory : memories) all.insert(all.end(), memory.data, memory.data + kMemoryBytes);
    return all;
  }

  size_t indexOf(const uint8_t* byte) const {
    const bool second = byte >= memories[1].data && byte < memories[1].data + kMemoryBytes;
    return second ? kMemoryBytes + (byte - memories[1].data) : byte - memories[0].data;
  }

  static constexpr uint64_t kMemoryBytes = 4 * kPage;
  std::array<app::Memory, 2> memories;
  std::vector<ModelBuffer> buffers;
  uint32_t permanent = 1;  // of the first buffers

 private:
  Gpu& gpu_;
  Dice& dice_;
};

// Returns whether the side makes the record dangerous.
bool judgeSide(Verdicts& verdicts, uint32_t index, const Side& side, uint64_t address, bool writes) {
  const auto fault = [&](bool broken, const std::string& ifRead, const std::string& ifWritten) {
    if (broken) verdicts[writes ? ifWritten : ifRead].insert(index);
    return broken;
  };
  const bool inside = !side.wild && !side.pastAllocation;
  bool dangerous = fault(address % 4 != 0, memoryRecord("srcAddress-10958"), memoryRecord("dstAddress-10959"));
  dangerous |= fault(side.wild, memoryRecord("srcAddress-parameter"), memoryRecord("dstAddress-parameter"));
  dangerous |= fault(side.pastAllocation, memoryRecord("srcAddress-10961"), memoryRecord("dstAddress-10962"));
  dangerous |= fault(side.unbound, memoryInfo("srcCopyFlags-10938"), memoryInfo("dstCopyFlags-10939"));
  fault(inside && !side.usable, memoryRecord("srcAddress-12211"), memoryRecord("dstAddress-12212"));
  return dangerous || !side.inOneBuffer;
}

class Oracle : public testing::TestWithParam<Path> {
 protected:
  FindingStream stream;
};
INSTANTIATE_TEST_SUITE_P(, Oracle, testing::ValuesIn(onDeviceAndHost()), pathName);

constexpr std::array<uint32_t, 12> kCounts{1, 2, 3, 5, 9, 17, 40, 64, 65, 300, 2048, 2300};

std::vector<MemoryCopy> randomCopies(World& world, Dice& dice) {
  const uint32_t badness = dice.among(std::array{2U, 10U, 1000U});
  const uint32_t longest = dice.among(std::array{2U, 16U, 200U});
  std::vector<MemoryCopy> records(dice.among(kCounts));
  for (MemoryCopy& record : records) {
    record = {world.address(dice.oneIn(badness)), world.address(dice.oneIn(badness)),
              uint64_t{4} * dice.below(longest)};
    if (dice.oneIn(badness * 2)) {
      record.size = dice.among(std::array<uint64_t, 5>{3, kPage, 2 * kPage + 8, 1ULL << 32, UINT64_MAX - 3});
    }
  }
  return records;
}

// Dense, disjoint and valid but for a record or two, which is what the short ways have to get right.
std::vector<MemoryCopy> denseCopies(const Buffer& source, const Buffer& destination, Dice& dice) {
  std::vector<MemoryCopy> records;
  const uint64_t unit = 4U << dice.below(4);
  const bool interleaved = dice.oneIn(3);
  uint64_t offset = uint64_t{4} * dice.below(9);
  for (uint32_t count = dice.among(kCounts); count > 0 && offset + 8 * unit < destination.size; --count) {
    const uint64_t size = unit * dice.below(4);
    records.push_back({interleaved ? destination.address + offset + size : source.address + offset,
                       destination.address + offset, size});
    offset += size * (interleaved ? 2 : 1) + unit * dice.below(2);
  }
  MemoryCopy& odd = records[dice.below(records.size())];
  if (dice.oneIn(2)) (dice.oneIn(2) ? odd.size : odd.dstAddress) += dice.oneIn(2) ? 4 : unit;
  MemoryCopy& edgy = records[dice.below(records.size())];
  const uint64_t toEnd = uint64_t{4} * dice.below(2) - edgy.size;
  const uint32_t edge = dice.below(6);
  if (edge == 0) edgy.srcAddress = source.address + source.size + toEnd;
  if (edge == 1) edgy.dstAddress = destination.address + destination.size + toEnd;
  if (edge == 2) {
    *dice.among(std::array{&edgy.srcAddress, &edgy.dstAddress, &edgy.size}) +=
        dice.among(std::array{2ULL, 1ULL << 31, 1ULL << 32});
  }
  if (dice.oneIn(2)) dice.shuffle(records);
  return records;
}

struct JudgedCopies {
  JudgedCopies(const Gpu& gpu, const World& world, const std::vector<MemoryCopy>& records) {
    for (uint32_t i = 0; i < records.size(); ++i) {
      const auto& [from, to, size] = records[i];
      reads.push_back(world.side(from, size, VK_BUFFER_USAGE_TRANSFER_SRC_BIT));
      writes.push_back(world.side(to, size, VK_BUFFER_USAGE_TRANSFER_DST_BIT));
      bool dangerous = judgeSide(verdicts, i, reads[i], from, false);
      dangerous |= judgeSide(verdicts, i, writes[i], to, true);
      if (size % 4 != 0) verdicts[memoryRecord("size-10960")].insert(i);
      if (!dangerous && size % 4 == 0) executed.push_back(i);
      for (uint32_t j = 0; j <= i; ++j) {
        if (conflict(i, j)) verdicts[gpu.memoryOverlap()].insert({i, j});
      }
    }
  }

  bool conflict(uint32_t i, uint32_t j) const {
    return share(writes[i], writes[j]) || share(writes[i], reads[j]) || share(reads[i], writes[j]);
  }

  Verdicts verdicts;
  std::vector<Side> reads;
  std::vector<Side> writes;
  std::vector<uint32_t> executed;
};

void compareCopies(Gpu& gpu, FindingStream& stream, const World& world, const std::vector<MemoryCopy>& records) {
  const JudgedCopies judged(gpu, world, records);
  // An overlapping memcpy would upset the sanitizers, and its result is undefined anyway.
  const bool copies = gpu.copiesRun && !judged.verdicts.contains(gpu.memoryOverlap());
  knobs().driver = copies ? sim::Driver::Correct : sim::Driver::IgnoresCopies;
  std::vector<uint8_t> after = world.contents();
  for (const uint32_t i : copies ? judged.executed : std::vector<uint32_t>()) {
    std::vector<uint8_t> moved;
    for (const auto& [first, last] : judged.reads[i].bytes) moved.insert(moved.end(), first, last);
    auto next = moved.begin();
    for (const auto& [first, last] : judged.writes[i].bytes) {
      std::copy_n(next, last - first, &after[world.indexOf(first)]);
      next += last - first;
    }
  }

  VkCommandBuffer commands = gpu.begin();
  recordCopies(gpu, commands, records);
  gpu.run(commands);
  const std::vector<Message> findings = stream.findingsOf(gpu);
  expectVerdicts(gpu, findings, judged.verdicts);
  EXPECT_TRUE(world.contents() == after);
  for (const Message& finding : findings) {
    if (finding.id != gpu.memoryOverlap()) continue;
    EXPECT_TRUE(finding.record && finding.otherRecord && judged.conflict(*finding.record, *finding.otherRecord))
        << finding.text;
  }
}

TEST_P(Oracle, MemoryRecordsAndSparseBindings) {
  Gpu gpu(GetParam(), true);
  Dice dice(1);
  World world(gpu, dice);
  for (int round = 0; round < roundsOf(250) && !HasFailure(); ++round) {
    SCOPED_TRACE("round " + std::to_string(round));
    world.change();
    compareCopies(gpu, stream, world, randomCopies(world, dice));
  }
}

TEST_P(Oracle, DenseMemoryRecords) {
  Gpu gpu(GetParam(), true);
  Dice dice(2);
  World world(gpu, dice);
  for (const app::Memory& memory : world.memories) {
    const Buffer whole = gpu.bufferIn(memory, 0, World::kMemoryBytes);
    world.buffers.push_back({whole, app::kCopyUsage, whole.address + whole.size, {}});
  }
  for (int round = 0; round < roundsOf(250) && !HasFailure(); ++round) {
    SCOPED_TRACE("round " + std::to_string(round));
    compareCopies(gpu, stream, world, denseCopies(world.buffers[1].buffer, world.buffers[2].buffer, dice));
  }
}

struct ModelAspect {
  VkImageAspectFlags bit;
  uint32_t blockSide;
  uint32_t blockSize;
  uint32_t divisor;
  const char* alignmentRule;
};

struct ModelImage {
  VkImageCreateInfo info;
  std::vector<ModelAspect> aspects;
};

std::vector<ModelImage> modelImages() {
  const auto info = [](VkImageType type, VkFormat format, VkExtent3D extent, uint32_t levels, uint32_t layers) {
    return VkImageCreateInfo{
        .imageType = type, .format = format, .extent = extent, .mipLevels = levels, .arrayLayers = layers};
  };
  const char* block = "dstImage-12282";
  const char* plane = "dstImage-12283";
  return {
      {info(VK_IMAGE_TYPE_1D, VK_FORMAT_R16_UNORM, {900, 1, 1}, 3, 4), {{VK_IMAGE_ASPECT_COLOR_BIT, 1, 2, 1, block}}},
      {info(VK_IMAGE_TYPE_2D, VK_FORMAT_R32G32_UINT, {200, 130, 1}, 4, 3),
       {{VK_IMAGE_ASPECT_COLOR_BIT, 1, 8, 1, block}}},
      {info(VK_IMAGE_TYPE_2D, VK_FORMAT_BC3_UNORM_BLOCK, {250, 122, 1}, 3, 2),
       {{VK_IMAGE_ASPECT_COLOR_BIT, 4, 16, 1, block}}},
      {info(VK_IMAGE_TYPE_3D, VK_FORMAT_R8_UNORM, {70, 50, 13}, 3, 1), {{VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 1, block}}},
      {info(VK_IMAGE_TYPE_2D, VK_FORMAT_D32_SFLOAT_S8_UINT, {96, 96, 1}, 2, 2),
       {{VK_IMAGE_ASPECT_DEPTH_BIT, 1, 4, 1, nullptr}, {VK_IMAGE_ASPECT_STENCIL_BIT, 1, 1, 1, nullptr}}},
      {info(VK_IMAGE_TYPE_2D, VK_FORMAT_G16_B16R16_2PLANE_420_UNORM, {160, 120, 1}, 1, 1),
       {{VK_IMAGE_ASPECT_PLANE_0_BIT, 1, 2, 1, plane}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 1, 4, 2, plane}}}};
}

struct Level {
  Level(const ModelImage& image, const VkImageSubresourceLayers& subresource)
      : aspect(*std::ranges::find(image.aspects, subresource.aspectMask, &ModelAspect::bit)),
        width(std::max(1U, image.info.extent.width / aspect.divisor >> subresource.mipLevel)),
        height(std::max(1U, image.info.extent.height / aspect.divisor >> subresource.mipLevel)),
        depth(std::max(1U, image.info.extent.depth >> subresource.mipLevel)),
        layers(std::max(depth, image.info.arrayLayers)) {}

  ModelAspect aspect;
  uint32_t width, height, depth, layers;
};

ImageCopy randomRegion(const ModelImage& image, World& world, Dice& dice, uint32_t badness, uint32_t grid) {
  VkImageSubresourceLayers subresource{dice.among(image.aspects).bit, dice.below(image.info.mipLevels), 0, 1};
  const Level level(image, subresource);
  subresource.baseArrayLayer = dice.below(level.layers);
  if (dice.oneIn(8)) {
    subresource.layerCount =
        dice.oneIn(2) ? VK_REMAINING_ARRAY_LAYERS : 1 + dice.below(level.layers - subresource.baseArrayLayer);
  }
  const auto axis = [&](uint32_t size) {
    const uint32_t unit = level.aspect.blockSide * grid;
    const uint32_t start = dice.below(size) / unit * unit;
    return std::pair(static_cast<int32_t>(start),
                     std::min(size - start, unit * (dice.oneIn(20) ? 1 + dice.below(30) : 1)));
  };
  const auto [x, width] = axis(level.width);
  const auto [y, height] = axis(level.height);
  ImageCopy record{world.address(dice.oneIn(badness)), 0, 0, subresource, {x, y, 0}, {width, height, 1}};
  if (!dice.oneIn(badness)) record.srcAddress &= ~uint64_t{15};
  if (!dice.oneIn(badness)) return record;
  const uint32_t odd = dice.among(std::array{0U, 1U, 2U, 3U, 64U, 1U << 31, UINT32_MAX});
  auto* field = dice.among(std::array{
      &record.bufferRowLength, &record.bufferImageHeight, &record.imageExtent.width, &record.imageExtent.height,
      &record.imageExtent.depth, reinterpret_cast<uint32_t*>(&record.imageOffset.x),
      reinterpret_cast<uint32_t*>(&record.imageOffset.y), reinterpret_cast<uint32_t*>(&record.imageOffset.z)});
  *field = odd + (dice.oneIn(2) ? *field : 0);
  return record;
}

// Paints each texel block with the records that write it.
using Canvas = std::map<std::array<int64_t, 5>, std::vector<uint32_t>>;

void judgeRegion(Verdicts& verdicts, Canvas& canvas, uint32_t index, const ImageCopy& record, const ModelImage& image,
                 const World& world) {
  const auto fault = [&](bool broken, const std::string& id) {
    if (broken) verdicts[id.starts_with("VUID") || id.starts_with("WARNING") ? id : imageRecord(id)].insert(index);
    return broken;
  };
  const auto& [address, rowLength, imageHeight, subresource, offset, extent] = record;
  const Level level(image, subresource);
  const int64_t side = level.aspect.blockSide;
  const auto blocks = [&](Wide texels) { return (texels + side - 1) / side; };
  const auto outside = [](int64_t position, uint32_t size) { return position < 0 || position > size; };
  const bool is3D = image.info.imageType == VK_IMAGE_TYPE_3D;
  const int64_t right = int64_t{offset.x} + extent.width;
  const int64_t bottom = int64_t{offset.y} + extent.height;
  bool misplaced = fault(
      outside(offset.x, level.width) || outside(offset.y, level.height) || (is3D && outside(offset.z, level.depth)),
      "imageOffset-10966");
  misplaced |= fault(outside(right, level.width) || outside(bottom, level.height) ||
                         (is3D && outside(int64_t{offset.z} + extent.depth, level.depth)),
                     "imageExtent-10967");
  fault(outside(offset.x, level.width) || outside(right, level.width), "imageOffset-10970");
  fault(outside(offset.y, level.height) || outside(bottom, level.height), "imageOffset-10971");
  misplaced |=
      fault(image.info.imageType == VK_IMAGE_TYPE_1D && (offset.y != 0 || extent.height != 1), "dstImage-12285");
  misplaced |= fault(!is3D && (offset.z != 0 || extent.depth != 1), "dstImage-12286");
  fault(rowLength != 0 && rowLength < extent.width, "bufferRowLength-10964");
  fault(imageHeight != 0 && imageHeight < extent.height, "bufferImageHeight-10965");
  fault(address % 4 != 0, "srcAddress-10963");
  if (level.aspect.alignmentRule) fault(address % level.aspect.blockSize != 0, level.aspect.alignmentRule);

  const bool empty = extent.width == 0 || extent.height == 0 || (extent.depth == 0 && !is3D);
  fault(!empty && (offset.x % side != 0 || offset.y % side != 0 || (extent.width % side != 0 && right != level.width) ||
                   (extent.height % side != 0 && bottom != level.height)),
        "imageOffset-10969");
  const uint32_t layers = std::min(subresource.layerCount, level.layers - subresource.baseArrayLayer);
  const Wide row = blocks(std::max(rowLength, extent.width)) * level.aspect.blockSize;
  const Wide slice = blocks(std::max(imageHeight, extent.height)) * row;
  const Wide size =
      (layers - 1) * slice + (blocks(extent.height) - 1) * row + blocks(extent.width) * level.aspect.blockSize;
  const Side source = world.side(address, empty ? 0 : size, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  fault(source.unbound, imageInfo("srcCopyFlags-10950"));
  if (!fault(source.wild, "srcAddress-parameter") && !fault(source.pastAllocation, "srcAddress-10968")) {
    fault(!source.startsUsable, "srcAddress-12214");
    fault(!source.inOneBuffer, "WARNING-Copyguard-source-leaves-buffer");
  }

  for (uint32_t layer = 0; !empty && !misplaced && layer < layers; ++layer) {
    for (int64_t y = offset.y / side; y < blocks(bottom); ++y) {
      for (int64_t x = offset.x / side; x < blocks(right); ++x) {
        canvas[{subresource.aspectMask, subresource.mipLevel, subresource.baseArrayLayer + layer, y, x}].push_back(
            index);
      }
    }
  }
}

Verdicts recordRandomRegions(Gpu& gpu, VkCommandBuffer commands, VkImage image, const ModelImage& model, World& world,
                             Dice& dice) {
  const uint32_t badness = dice.among(std::array{2U, 10U, 1000U});
  const uint32_t grid = dice.among(std::array{1U, 2U, 3U});
  std::vector<ImageCopy> records(dice.among(kCounts));
  Verdicts verdicts;
  Canvas canvas;
  for (uint32_t i = 0; i < records.size(); ++i) {
    records[i] = randomRegion(model, world, dice, badness, grid);
    judgeRegion(verdicts, canvas, i, records[i], model, world);
  }
  for (const auto& [block, writers] : canvas) {
    if (writers.size() > 1) verdicts[gpu.imageOverlap()].insert(writers.begin(), writers.end());
  }
  std::vector<VkImageSubresourceLayers> subresources;
  for (const ImageCopy& record : records) subresources.push_back(record.imageSubresource);
  gpu.copyToImage(commands, storeApart(gpu, records), subresources, image, VK_IMAGE_LAYOUT_GENERAL,
                  VK_ADDRESS_COPY_SPARSE_BIT_KHR);
  return verdicts;
}

TEST_P(Oracle, ImageRecords) {
  Gpu gpu(GetParam(), true);
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(3);
  World world(gpu, dice);
  for (const ModelImage& model : modelImages()) {
    VkImage image = gpu.readyImage(model.info, VK_IMAGE_ASPECT_COLOR_BIT);
    for (int round = 0; round < roundsOf(40) && !HasFailure(); ++round) {
      SCOPED_TRACE("format " + std::to_string(model.info.format) + ", round " + std::to_string(round));
      world.change();
      VkCommandBuffer commands = gpu.begin();
      const Verdicts verdicts = recordRandomRegions(gpu, commands, image, model, world, dice);
      gpu.run(commands);
      expectVerdicts(gpu, stream.findingsOf(gpu), verdicts);
    }
  }
}

// Each call gets the verdicts that it would get alone, whichever calls share its pre-pass.
TEST_P(Oracle, RandomRuns) {
  Gpu gpu(GetParam(), true);
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(4);
  World world(gpu, dice);
  const Buffer dense = gpu.bufferIn(world.memories[0], 0, World::kMemoryBytes);
  world.buffers.push_back({dense, app::kCopyUsage, dense.address + dense.size, {}});
  world.permanent = 2;
  const ModelImage model = modelImages()[1];
  VkImage image = gpu.readyImage(model.info);
  std::map<std::string, Verdicts> byLabel;
  const auto recordCalls = [&](VkCommandBuffer commands) {
    for (uint32_t calls = dice.below(8); calls > 0; --calls) {
      const std::string name = std::to_string(byLabel.size());
      const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, name.c_str()};
      gpu.vk.CmdBeginDebugUtilsLabelEXT(commands, &label);
      if (dice.oneIn(4)) {
        byLabel[name] = recordRandomRegions(gpu, commands, image, model, world, dice);
      } else {
        const auto records = dice.oneIn(2) ? randomCopies(world, dice) : denseCopies(dense, dense, dice);
        byLabel[name] = JudgedCopies(gpu, world, records).verdicts;
        recordCopies(gpu, commands, records);
      }
      gpu.vk.CmdEndDebugUtilsLabelEXT(commands);
      if (dice.oneIn(6)) gpu.barrier(commands);
    }
  };
  const auto usage = [&] { return dice.oneIn(3) ? VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT : 0; };
  for (int round = 0; round < roundsOf(20) && !HasFailure(); ++round) {
    world.change();
    byLabel.clear();
    VkCommandBuffer secondary = gpu.beginSecondary(usage());
    recordCalls(secondary);
    gpu.end(secondary);
    VkCommandBuffer commands = gpu.begin(0, usage());
    recordCalls(commands);
    gpu.vk.CmdExecuteCommands(commands, 1, &secondary);
    recordCalls(commands);
    gpu.end(commands);
    for (int execution = 0; execution < 2; ++execution) {
      gpu.submit({.commands = {commands}});
      gpu.idle();
      std::map<std::string, std::vector<Message>> heard;
      // The calls race with each other.
      for (const Message& finding : stream.findingsOf(gpu)) {
        if (!finding.id.starts_with("SYNC-")) heard[finding.labels.at(0)].push_back(finding);
      }
      for (const auto& [name, verdicts] : byLabel) {
        SCOPED_TRACE("round " + std::to_string(round) + ", call " + name);
        expectVerdicts(gpu, heard[name], verdicts);
      }
    }
  }
}

}  // namespace
}  // namespace test
