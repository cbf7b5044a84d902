// On a discrete GPU the checks work in the device's memory, and the host gets a call's records only if it needs them.
#include "layer/hazards.h"

namespace test {
namespace {

using Settings = std::map<std::string, std::string>;

app::Options discrete(Settings settings) {
  knobs().isDiscrete = true;
  return simulated({.settings = std::move(settings), .khr = false, .nv = true});
}

// The parameter is the number of records: one for each way to launch the checks.
class DeviceMemory : public testing::TestWithParam<uint32_t> {
 protected:
  // Shuffled records, which need a search for overlap.
  void start(Settings settings) {
    Gpu& gpu = device.emplace(discrete(std::move(settings)));
    source = gpu.source(4 * count);
    destination = gpu.buffer(4 * count);
    std::vector<MemoryCopy> records;
    for (uint64_t i = 0; i < count; ++i) records.push_back({source.address + 4 * i, destination.address + 4 * i, 4});
    std::ranges::reverse(records);
    commands = gpu.begin();
    gpu.copy(commands, records);
    gpu.end(commands);
    stored = {reinterpret_cast<MemoryCopy*>(gpu.lastRecords.data), count};
  }

  Gpu& gpu() { return device.value(); }  // NOLINT(bugprone-unchecked-optional-access): it throws

  // Runs the call, and returns how many bytes of the layer's mapped memory that has changed.
  uint64_t bytesSent() {
    VkSemaphore gate = gpu().timeline();
    gpu().submit({.commands = {commands}, .waits = {{gate, 1}}});
    std::vector<std::pair<const uint8_t*, std::vector<uint8_t>>> before;
    for (const std::span<const uint8_t> mapped : sim::knobsAndCounters().mappedMemory()) {
      if (mapped.data() != destination.data) {
        before.emplace_back(mapped.data(), std::vector(mapped.begin(), mapped.end()));
      }
    }
    gpu().signal(gate, 1);
    gpu().idle();
    uint64_t changed = 0;
    for (const auto& [now, then] : before) {
      for (size_t page = 0; page < then.size(); page += 4096) {
        const size_t size = std::min<size_t>(4096, then.size() - page);
        if (std::memcmp(now + page, &then[page], size) == 0) continue;
        for (size_t i = page; i < page + size; ++i) changed += now[i] != then[i] ? 1 : 0;
      }
    }
    return changed;
  }

  const uint64_t count = GetParam();
  std::optional<Gpu> device;
  Buffer source;
  Buffer destination;
  std::span<MemoryCopy> stored;
  VkCommandBuffer commands = VK_NULL_HANDLE;
};

INSTANTIATE_TEST_SUITE_P(, DeviceMemory, testing::Values(64, 2048, 5000), testing::PrintToStringParamName());

TEST_P(DeviceMemory, HoldsTheCheckedRecordsAndTheArgumentsOfDispatches) {
  start({});
  const sim::Control& seen = sim::knobsAndCounters();
  EXPECT_EQ(seen.memoryKindAt(seen.lastRecordsAddress), sim::MemoryKind::Local);
  EXPECT_EQ(seen.memoryKindOf(seen.lastDispatchArguments), sim::MemoryKind::Local);
  EXPECT_GT(seen.allocatedBytesOf(sim::MemoryKind::Cached), 0);
  bytesSent();
  gpu().expect({});
  EXPECT_EQ(destination.bytes(), source.bytes());
}

TEST_P(DeviceMemory, SendsLittleMoreThanAHeaderUnlessARecordIsBad) {
  start({{"validate_sync", "off"}});
  // A header, a summary for each 256 records, and what the host writes into the address tree.
  EXPECT_LT(bytesSent(), 128 + count / 4);
  gpu().expect({});
  EXPECT_EQ(destination.bytes(), source.bytes());

  stored.front().size = 8;
  stored.front().srcAddress = source.address;
  EXPECT_GT(bytesSent(), 8 * count);
  EXPECT_TRUE(mentions(gpu().expect({pastAllocation()}).at(0), "record 0 of"));
}

TEST_P(DeviceMemory, SendsTheRecordsOfAnOverlap) {
  start({{"validate_sync", "off"}});
  stored.back().dstAddress = stored[1].dstAddress;
  bytesSent();
  const auto messages = gpu().expect({gpu().memoryOverlap(), gpu().memoryOverlap()});
  EXPECT_TRUE(mentions(messages.at(0), "record 1 of"));
  EXPECT_TRUE(mentions(messages.at(0), "record " + std::to_string(count - 1) + " writes"));

  stored.back().dstAddress = destination.address;
  EXPECT_LT(bytesSent(), 128 + count / 4);
  gpu().expect({});
}

TEST_P(DeviceMemory, SendsTheRecordsForTheSearchForRaces) {
  start({});
  VkCommandBuffer fill = gpu().begin();
  gpu().vk.CmdFillBuffer(fill, destination.handle, 4 * (count - 8), 4, 0);
  gpu().submit({.commands = {commands, gpu().end(fill)}});
  gpu().idle();
  EXPECT_TRUE(mentions(gpu().expect({kWriteAfterWrite}).at(0), "record 7 "));
}

TEST_P(DeviceMemory, SendsTheRecordsForAFreeThatComesLater) {
  start({{"validate_sync", "off"}});
  const CopyguardDevice guard = gpu().annotations();
  copyguardDeclarePool(&guard, destination.address, destination.size);
  for (const uint64_t offset : {uint64_t{0}, uint64_t{4}}) {
    copyguardAllocate(&guard, destination.address + offset, offset == 0 ? 4 : destination.size - 4, "page");
  }
  VkSemaphore gate = gpu().timeline();
  gpu().submit({.commands = {commands}, .waits = {{gate, 1}}});
  copyguardFree(&guard, destination.address);
  gpu().signal(gate, 1);
  gpu().idle();
  EXPECT_TRUE(mentions(gpu().expect({"ERROR-Copyguard-freed-in-use"}).at(0), "record " + std::to_string(count - 1)));
}

TEST(DeviceMemoryAndLoss, FindingsSurvive) {
  Gpu gpu(discrete({{"validate_sync", "off"}}));
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  knobs().losesNextCopy = true;
  upload.record(commands);
  gpu.submit({.commands = {gpu.end(commands)}});
  EXPECT_EQ(gpu.vk.DeviceWaitIdle(gpu.device), VK_ERROR_DEVICE_LOST);
  gpu.expect({pastAllocation(), kDeviceLost});
}

}  // namespace
}  // namespace test
