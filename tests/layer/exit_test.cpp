// Programs that leave without tidying up. They leak on purpose, so this suite runs without leak detection.
#include "layer/harness.h"

namespace test {
namespace {

TEST(Exit, ByDestroyingTheDeviceWithoutWaitingLosesNothing) {
  app::App careless;
  const Buffer buffer = careless.buffer(64);
  VkCommandBuffer commands = careless.begin();
  careless.copy(commands, {{buffer.address, 0, 4}});
  careless.submit({.commands = {careless.end(commands)}});
  careless.closeDevice(false);
  const auto messages = careless.takeMessages();
  ASSERT_EQ(messages.size(), 1);
  EXPECT_EQ(messages[0].id, memoryRecord("dstAddress-parameter"));
}

TEST(Exit, WithoutDestroyingOrWaitingLosesNothing) {
  const auto leave = [] {
    auto* gpu = new Gpu;
    VkCommandBuffer commands = gpu->begin();
    Upload(*gpu).record(commands);
    gpu->submit({.commands = {gpu->end(commands)}});
    std::exit(0);
  };
  EXPECT_EXIT(leave(), testing::ExitedWithCode(0), "dstAddress-10962");
}

TEST(Exit, WithABatchThatNeverRanSaysThatItIsUnchecked) {
  Gpu gpu(simulated());
  VkCommandBuffer commands = gpu.begin();
  Upload(gpu).record(commands);
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gpu.timeline(), 1}}});
  gpu.closeDevice(false);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "never ran"));
}

}  // namespace
}  // namespace test
