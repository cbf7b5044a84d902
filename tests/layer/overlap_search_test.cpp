// The device has several ways to see that a call has no overlap, and each must notice a single one. So these calls are
// free of overlap by construction, but for at most one that is planted.
#include "layer/dice.h"
#include "layer/harness.h"

namespace test {
namespace {

// Around a round, a chunk and two chunks, and many chunks.
constexpr std::array<uint32_t, 9> kSizesOfCalls{2, 64, 65, 700, 2048, 2049, 4096, 4100, 9000};

// Neighbours by address, so that the overlap is the smallest there can be; often across the end of a round or chunk.
uint32_t plantedAt(uint32_t count, Dice& dice) {
  const uint32_t edge = dice.among(std::array{63U, 2047U, count - 2});
  return dice.oneIn(2) && edge + 1 < count ? edge : dice.below(count - 1);
}

// Where each record goes: in order, or anywhere.
std::vector<uint32_t> placesFor(uint32_t count, Dice& dice) {
  std::vector<uint32_t> places(count);
  for (uint32_t i = 0; i < count; ++i) places[i] = i;
  if (dice.oneIn(2)) dice.shuffle(places);
  return places;
}

template <typename Record>
std::vector<Record> placed(const std::vector<Record>& records, const std::vector<uint32_t>& places) {
  std::vector<Record> moved(records.size());
  for (size_t i = 0; i < records.size(); ++i) moved[places[i]] = records[i];
  return moved;
}

void expectPair(Gpu& gpu, const std::string& id, uint32_t one, uint32_t other) {
  const std::vector<Heard> messages = gpu.expect({id, id});
  ASSERT_EQ(messages.size(), 2);
  EXPECT_TRUE(mentions(messages[0], "(): record " + std::to_string(std::min(one, other)) + " of"));
  EXPECT_TRUE(mentions(messages[1], "(): record " + std::to_string(std::max(one, other)) + " of"));
}

// In the order of their destinations.
std::vector<MemoryCopy> disjointCopies(const Buffer& source, std::span<const Buffer> targets, Dice& dice) {
  const uint32_t count = dice.among(kSizesOfCalls);
  const uint64_t unit = dice.among(std::array{4U, 64U});
  const uint32_t longest = dice.among(std::array{1U, 4U, 40U});
  const uint32_t widestGap = dice.among(std::array{1U, 3U, 64U});
  const uint32_t spread = dice.oneIn(2) ? 1 : 1 + dice.below(targets.size());
  const bool readsBetween = dice.oneIn(3);
  std::vector<MemoryCopy> records;
  std::vector<uint64_t> used(spread);
  for (uint32_t i = 0; i < count; ++i) {
    const uint32_t target = i * spread / count;
    // A rare long one crowds the cells of the grid.
    const uint64_t size = dice.oneIn(5000) ? source.size : unit * (1 + dice.below(longest));
    const uint64_t address = targets[target].address + used[target];
    records.push_back({readsBetween ? address + size : source.address, address, size});
    used[target] += size * (readsBetween ? 2 : 1) + unit * dice.below(widestGap);
  }
  return records;
}

TEST(OverlapSearch, FindsOneAmongMemoryRecords) {
  Gpu gpu(simulated());
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(5);
  const Buffer source = gpu.source(1 << 20);
  const app::Memory memory = gpu.memory(uint64_t{256} << 20);
  std::vector<Buffer> targets;
  for (uint64_t i = 0; i < 4; ++i) targets.push_back(gpu.bufferIn(memory, i << 26, 1 << 26));
  for (int round = 0; round < roundsOf(400) && !HasFailure(); ++round) {
    SCOPED_TRACE("round " + std::to_string(round));
    std::vector<MemoryCopy> records = disjointCopies(source, targets, dice);
    const auto count = static_cast<uint32_t>(records.size());
    const uint32_t first = plantedAt(count, dice);
    const uint32_t kind = dice.below(4);
    const MemoryCopy& victim = records[first];
    // The next record writes its last word, writes all of it, or reads its last word.
    const MemoryCopy lastWord{source.address, victim.dstAddress + victim.size - 4, 4};
    if (kind == 1) records[first + 1] = lastWord;
    if (kind == 2) records[first + 1] = {source.address, victim.dstAddress, victim.size};
    if (kind == 3) records[first + 1] = {lastWord.dstAddress, records[first + 1].dstAddress, 4};
    const std::vector<uint32_t> places = placesFor(count, dice);
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, gpu.store(placed(records, places), dice.oneIn(4) ? 28 : 24), count);
    gpu.run(commands);
    if (kind == 0) {
      gpu.expect({});
    } else {
      expectPair(gpu, gpu.memoryOverlap(), places[first], places[first + 1]);
    }
  }
}

// Shuffled pages of one to `longest` words, which lie `pitch` words apart.
std::vector<MemoryCopy> pagesOf(const Buffer& source, const Buffer& pool, uint32_t count, uint32_t longest,
                                uint32_t pitch, Dice& dice) {
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0, used = 0; i < count; ++i) {
    const uint64_t words = dice.oneIn(16) ? 1 + dice.below(longest) : 1;
    records.push_back({source.address, pool.address + 4 * used, 4 * words});
    used += words - 1 + pitch;
  }
  dice.shuffle(records);
  return records;
}

// A pair may fall to one thread, or to two.
TEST(OverlapSearch, FindsOneAmongDensePages) {
  Gpu gpu({.settings = {{"duplicate_message_limit", "0"}}});
  Dice dice(7);
  const Buffer source = gpu.source(256);
  const Buffer pool = gpu.buffer(1 << 20);
  // Sparse, because lavapipe gives two plain buffers on the same memory one address.
  const Buffer alias = gpu.sparseBuffer(pool.size);
  gpu.bindSparse(alias, {{0, pool.size, pool.memory.handle}});
  ASSERT_NE(alias.address, pool.address);
  for (int round = 0; round < roundsOf(400) && !HasFailure(); ++round) {
    SCOPED_TRACE("round " + std::to_string(round));
    const uint32_t count = dice.among(std::array{65U, 700U, 2048U, 4096U}) + dice.below(9) * dice.below(2);
    std::vector<MemoryCopy> records =
        pagesOf(source, pool, count, dice.among(std::array{1U, 32U, 33U}), 1 + dice.below(3), dice);
    const auto longest =
        static_cast<uint32_t>(std::ranges::max_element(records, {}, &MemoryCopy::size) - records.begin());
    const uint32_t one = dice.oneIn(2) ? longest : dice.among(std::array{0U, count - 1, dice.below(count)});
    const uint32_t other = (one + dice.among(std::array{1U, 8U, count - 8, 1 + dice.below(count - 1)})) % count;
    const uint64_t lastWord = records[one].dstAddress + records[one].size - 4;
    const uint32_t kind = dice.below(5);
    if (kind == 0) records[other] = {source.address, lastWord, 0};
    if (kind == 1) records[other] = {source.address, records[one].dstAddress, 4};
    if (kind == 2) records[other] = {source.address, lastWord, 4};
    if (kind == 3) records[other] = {source.address, lastWord - pool.address + alias.address, 4};
    if (kind == 4) records[other].dstAddress += alias.address - pool.address;
    gpu.runCopy(records);
    if (kind == 0 || kind == 4) {
      gpu.expect({});
    } else {
      expectPair(gpu, gpu.memoryOverlap(), one, other);
    }
  }
}

// A driver may cut a long loop short.
TEST(LongestSearch, ReachesTheLastRecord) {
  constexpr uint32_t kRecords = 3U << 18;
  Gpu gpu;
  Dice dice(8);
  const Buffer source = gpu.source(4);
  const Buffer pool = gpu.buffer(4 << 20);
  std::vector<MemoryCopy> records = pagesOf(source, pool, kRecords, 1, 1, dice);
  records[kRecords - 2].dstAddress = records[kRecords - 1].dstAddress = pool.address + pool.size - 4;
  gpu.runCopy(records);
  expectPair(gpu, gpu.memoryOverlap(), kRecords - 2, kRecords - 1);
}

TEST(OverlapSearch, FindsOneAmongImageRegions) {
  constexpr uint32_t kAcross = 48;
  constexpr uint32_t kLayers = 4;
  Gpu gpu(simulated());
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(6);
  const Buffer source = gpu.source(8192);
  VkImage image = gpu.readyImage(
      {.imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R8_UNORM, .extent = {2048, 2048}, .arrayLayers = kLayers});
  for (int round = 0; round < roundsOf(200) && !HasFailure(); ++round) {
    SCOPED_TRACE("round " + std::to_string(round));
    const uint32_t count = dice.among(kSizesOfCalls);
    const VkExtent2D pitch{dice.among(std::array{1U, 4U, 7U, 41U}), dice.among(std::array{1U, 4U, 7U, 41U})};
    const bool fills = dice.oneIn(2);
    std::vector<ImageCopy> regions;
    for (uint32_t i = 0; i < count; ++i) {
      const VkOffset3D offset{static_cast<int32_t>(i % kAcross * pitch.width),
                              static_cast<int32_t>(i / kAcross % kAcross * pitch.height), 0};
      const VkExtent3D extent{pitch.width - (fills ? 0 : dice.below(pitch.width)),
                              pitch.height - (fills ? 0 : dice.below(pitch.height)), 1};
      regions.push_back({source.address, 0, 0, {kAspect, 0, i / kAcross / kAcross, 1}, offset, extent});
    }
    const uint32_t first = plantedAt(count, dice);
    const uint32_t kind = dice.below(3);
    if (kind != 0) regions[first + 1] = regions[first];
    if (kind == 2) {
      auto& [address, rowLength, imageHeight, subresource, offset, extent] = regions[first + 1];
      offset.x += static_cast<int32_t>(std::exchange(extent.width, 1) - 1);
      offset.y += static_cast<int32_t>(std::exchange(extent.height, 1) - 1);
    }
    const std::vector<uint32_t> places = placesFor(count, dice);
    gpu.runImageCopy(placed(regions, places), image);
    if (kind == 0) {
      gpu.expect({});
    } else {
      expectPair(gpu, gpu.imageOverlap(), places[first], places[first + 1]);
    }
  }
}

}  // namespace
}  // namespace test
