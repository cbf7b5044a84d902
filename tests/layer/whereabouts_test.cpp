// What a messenger hears of where a call was recorded, and of what a wild address used to be.
#include "layer/harness.h"

namespace test {
namespace {

class Whereabouts : public testing::TestWithParam<Path> {
 protected:
  // Runs a copy from `source`, which `meanwhile` may take away once the call is recorded.
  Heard wildCopy(VkDeviceAddress source, const std::function<void()>& meanwhile = [] {}) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, {{source, destination.address, 64}});
    meanwhile();
    gpu.run(commands);
    return gpu.expect({memoryRecord("srcAddress-parameter")}).at(0);
  }

  Gpu gpu{GetParam()};
  const Buffer staging = gpu.source(1024, "staging");
  const Buffer destination = gpu.buffer(64);
};

TEST_P(Whereabouts, DestroyedBufferIsNamedWithThePlace) {
  const Heard heard = wildCopy(staging.address + 256, [&] { gpu.destroy(staging.handle); });
  EXPECT_TRUE(mentions(heard, "It was VkBuffer \"staging\" + 256, which was destroyed before the copy could run."));
  size_t at = 0;
  for (const char* part : {"\nRecorded at:\n", "::wildCopy(", "\nThe buffer was destroyed at:\n", "App::destroy("}) {
    at = heard.text.find(part, at);
    ASSERT_NE(at, std::string::npos) << part << " in " << heard.text;
  }
  EXPECT_EQ(std::ranges::count(heard.objectNames, "staging"), 1);
  for (const char* hidden : {"libvulkan", "libVkLayer", "copyguard::"}) EXPECT_FALSE(mentions(heard, hidden));
}

TEST_P(Whereabouts, FreedMemoryIsToldApart) {
  const Heard heard = wildCopy(staging.address, [&] {
    gpu.destroy(staging.memory.handle);
    gpu.destroy(staging.handle);
  });
  EXPECT_TRUE(mentions(heard, "It was VkBuffer \"staging\" + 0, whose memory was freed"));
  EXPECT_TRUE(mentions(heard, "\nIts memory was freed at:\n"));
}

TEST_P(Whereabouts, AddressThatANewBufferHasIsValid) {
  gpu.destroy(staging.handle);
  const Buffer successor = gpu.bufferIn(staging.memory, 0, 1024);
  gpu.name(VK_OBJECT_TYPE_BUFFER, successor.handle, "successor");
  ASSERT_EQ(successor.address, staging.address);
  gpu.runCopy({{staging.address, destination.address, 64}});
  gpu.expect({});
  EXPECT_TRUE(
      mentions(wildCopy(staging.address, [&] { gpu.destroy(successor.handle); }), "It was VkBuffer \"successor\""));
}

TEST_P(Whereabouts, NeighbourIsOnlyAGuess) {
  const Buffer part = gpu.bufferIn(gpu.memory(8192), 0, 1024);
  gpu.name(VK_OBJECT_TYPE_BUFFER, part.handle, "part");
  const Heard heard = wildCopy(part.address + 1088);
  EXPECT_TRUE(mentions(heard, "It is 64 bytes past the end of VkBuffer \"part\"."));
  EXPECT_EQ(std::ranges::count(heard.objectNames, "part"), 0);
  EXPECT_TRUE(mentions(wildCopy(part.address + 1024), "It is just past the end of VkBuffer \"part\"."));
}

TEST_P(Whereabouts, AnAddressMayHaveLostItsUpperHalf) {
  const Buffer part = gpu.buffer(1024, app::kCopyUsage, "part");
  app::requireOfHardware(part.address > UINT32_MAX, "addresses above 4 GiB");
  ASSERT_GT(part.address, UINT32_MAX);
  EXPECT_TRUE(mentions(wildCopy(static_cast<uint32_t>(part.address + 8)), "\"part\" + 8 cut to 32 bits"));
}

INSTANTIATE_TEST_SUITE_P(Paths, Whereabouts, testing::ValuesIn(kPaths), pathName);

TEST(CallStacks, SettingTurnsThemOff) {
  Gpu gpu({.settings = {{"call_stacks", "false"}}});
  const Buffer staging = gpu.source(64, "staging");
  const Buffer destination = gpu.buffer(64);
  gpu.destroy(staging.handle);
  gpu.runCopy({{staging.address, destination.address, 64}});
  const Heard heard = gpu.expect({memoryRecord("srcAddress-parameter")}).at(0);
  EXPECT_TRUE(mentions(heard, "It was VkBuffer \"staging\""));
  EXPECT_FALSE(mentions(heard, "#0"));
}

}  // namespace
}  // namespace test
