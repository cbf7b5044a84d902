// Random valid programs leave the same bytes with the layer as without it, and get no message.
#include <algorithm>
#include <numeric>
#include <random>

#include "layer/harness.h"

namespace test {
namespace {

constexpr uint64_t kSlot = 32;
constexpr uint32_t kSlots = 4096;

// The same seed makes the same program, whatever the addresses turn out to be.
class Program {
 public:
  Program(app::App& gpu, uint32_t seed) : gpu_(gpu), random_(seed) {
    for (Buffer& buffer : buffers_) {
      buffer = gpu.buffer(kSlots * kSlot);
      std::generate_n(buffer.data, buffer.size, [&] { return static_cast<uint8_t>(random_()); });
    }
  }

  std::vector<uint8_t> run() {
    VkCommandBuffer setup = gpu_.begin();
    gpu_.transition(setup, image_, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    gpu_.run(setup);
    for (uint32_t batch = 0; batch < 4; ++batch) {
      const bool simultaneous = below(2) == 0;
      VkCommandBuffer commands =
          recorded(gpu_.begin(0, simultaneous ? VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT : 0), simultaneous, true);
      gpu_.submit({.commands = std::vector(simultaneous ? 2 : 1, commands), .second = below(2) == 0});
      if (below(2) == 0) gpu_.idle();
    }
    const Buffer texels = gpu_.buffer(uint64_t{64} * 64 * 4 * 2);
    const VkBufferImageCopy all{0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 2}, {}, {64, 64, 1}};
    VkCommandBuffer readBack = gpu_.begin();
    gpu_.vk.CmdCopyImageToBuffer(readBack, image_, VK_IMAGE_LAYOUT_GENERAL, texels.handle, 1, &all);
    gpu_.run(readBack);
    std::vector<uint8_t> bytes = texels.bytes();
    for (const Buffer& buffer : buffers_) bytes.insert(bytes.end(), buffer.data, buffer.data + buffer.size);
    return bytes;
  }

 private:
  uint32_t below(uint32_t limit) { return random_() % limit; }

  std::vector<uint32_t> shuffled(uint32_t count) {
    std::vector<uint32_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    if (below(3) != 0) std::ranges::shuffle(order, random_);
    return order;
  }

  VkCommandBuffer recorded(VkCommandBuffer commands, bool simultaneous, bool primary) {
    for (uint32_t steps = 1 + below(4); steps > 0; --steps) {
      const uint32_t kind = below(primary ? 5 : 4);
      if (kind < 2) copyMemory(commands);
      if (kind == 2) copyTiles(commands);
      if (kind == 3) {
        gpu_.vk.CmdFillBuffer(commands, buffers_[below(3)].handle, below(kSlots) * kSlot, kSlot, random_());
      }
      if (kind == 4) {
        const bool twice = simultaneous || below(2) == 0;
        const std::vector secondaries(
            twice ? 2 : 1,
            recorded(gpu_.beginSecondary(twice ? VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT : 0), twice, false));
        gpu_.vk.CmdExecuteCommands(commands, static_cast<uint32_t>(secondaries.size()), secondaries.data());
      }
      gpu_.barrier(commands);
    }
    return gpu_.end(commands);
  }

  // Slots are dealt out to destinations, and sources come from the slots that are left.
  void copyMemory(VkCommandBuffer commands) {
    const std::vector<uint32_t> slots = shuffled(3 * kSlots);
    const auto addressOf = [&](uint32_t slot) { return buffers_[slot / kSlots].address + slot % kSlots * kSlot; };
    std::vector<MemoryCopy> records(std::array{0U, 1U, 20U, 600U, 3000U}[below(5)]);
    const auto count = static_cast<uint32_t>(records.size());
    for (uint32_t i = 0; i < count; ++i) {
      const uint64_t size = uint64_t{4} * below(9);
      records[i] = {addressOf(slots[count + below(3 * kSlots - count)]),
                    addressOf(slots[i]) + (size != 0 ? kSlot - size : 0), size};
    }
    const uint64_t stride = sizeof(MemoryCopy) + uint64_t{4} * below(3);
    gpu_.copy(commands, gpu_.store(records, stride, uint64_t{4} * below(2)), count);
  }

  void copyTiles(VkCommandBuffer commands) {
    std::vector<uint32_t> tiles = shuffled(2048);
    tiles.resize(std::array{1U, 30U, 2048U}[below(3)]);
    std::vector<ImageCopy> records;
    for (const uint32_t tile : tiles) {
      const VkOffset3D offset{static_cast<int32_t>(tile % 32 * 2), static_cast<int32_t>(tile / 32 % 32 * 2), 0};
      records.push_back({buffers_[0].address + below(kSlots) * kSlot,
                         below(2) * 3,
                         0,
                         {VK_IMAGE_ASPECT_COLOR_BIT, 0, tile / 1024, 1},
                         offset,
                         {1 + below(2), 1 + below(2), 1}});
    }
    gpu_.copyToImage(commands, records, image_);
  }

  app::App& gpu_;
  std::mt19937 random_;
  std::array<Buffer, 3> buffers_;
  VkImage image_ = gpu_.image({.arrayLayers = 2});
};

TEST(ValidPrograms, LeaveTheSameBytesInEveryMode) {
  app::App bare({.layers = {}});
  const std::vector<std::map<std::string, std::string>> modes{
      {}, {{"on_error", "pass"}}, {{"engine", "host"}, {"on_error", "pass"}}, {{"verify_copies", "true"}}};
  uint32_t seed = 0;
  for (const auto& settings : modes) {
    Gpu gpu(app::Options{.settings = settings});
    for (const uint32_t last = seed + 10; seed < last; ++seed) {
      EXPECT_TRUE(Program(gpu, seed).run() == Program(bare, seed).run()) << "seed " << seed;
      gpu.expect({});
    }
  }
}

}  // namespace
}  // namespace test
