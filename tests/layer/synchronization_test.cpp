// Synchronizing to COPY_INDIRECT alone is enough for the checks too. lavapipe runs commands in order, so it is the
// Khronos layer's synchronization validation, below Copyguard, that gives these tests their teeth.
#include "layer/harness.h"

namespace test {
namespace {

constexpr VkPipelineStageFlags2 kReadsRecords = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
constexpr VkPipelineStageFlags2 kWritesRecords = VK_PIPELINE_STAGE_2_COPY_BIT;

VkDependencyInfo dependencyOf(const VkMemoryBarrier2& barrier) {
  return {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .memoryBarrierCount = 1, .pMemoryBarriers = &barrier};
}

// The parameter says whether the host checks the records.
class Synchronization : public testing::TestWithParam<bool> {
 protected:
  void write(VkCommandBuffer commands, const Buffer& from) const {
    const VkBufferCopy all{0, 0, records.size};
    gpu.vk.CmdCopyBuffer(commands, from.handle, records.handle, 1, &all);
  }
  void copy(VkCommandBuffer commands) const {
    gpu.copy(commands, {records.address, records.size, sizeof(MemoryCopy)}, 2);
  }

  void expectCheckedBeforeOverwritten() {
    gpu.idle();
    gpu.expect({});
    EXPECT_TRUE(upload.arrived());
    EXPECT_EQ(records.bytes(), garbage.bytes());
  }

  Buffer staged() {
    const Buffer staging = gpu.buffer(records.size);
    std::memcpy(staging.data, upload.recordBuffer.data, records.size);
    return staging;
  }

  Gpu gpu{
      app::Options{.settings = {{"engine", GetParam() ? "host" : "gpu"}, {"on_error", GetParam() ? "pass" : "skip"}}}};
  const Upload upload{gpu, false};
  const Buffer records =
      gpu.buffer(2 * sizeof(MemoryCopy), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  const Buffer good = staged();
  const Buffer garbage = gpu.source(records.size);
  const VkMemoryBarrier2 toReader{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr,       kWritesRecords,
      VK_ACCESS_2_TRANSFER_WRITE_BIT,     kReadsRecords, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  const VkMemoryBarrier2 toWriter{VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, kReadsRecords, 0, kWritesRecords,
                                  VK_ACCESS_2_TRANSFER_WRITE_BIT};
  const VkDependencyInfo beforeCopy = dependencyOf(toReader);
  const VkDependencyInfo afterCopy = dependencyOf(toWriter);
};

INSTANTIATE_TEST_SUITE_P(, Synchronization, testing::Bool(),
                         [](const auto& host) { return host.param ? "Host" : "Gpu"; });

TEST_P(Synchronization, ByBarrier) {
  VkCommandBuffer commands = gpu.begin();
  write(commands, good);
  gpu.vk.CmdPipelineBarrier2(commands, &beforeCopy);
  copy(commands);
  gpu.vk.CmdPipelineBarrier2(commands, &afterCopy);
  write(commands, garbage);
  gpu.run(commands);
  expectCheckedBeforeOverwritten();
}

TEST_P(Synchronization, ByEvent) {
  VkCommandBuffer commands = gpu.begin();
  const auto pass = [&](const VkDependencyInfo& dependency) {
    VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
    gpu.vk.CmdSetEvent2(commands, event, &dependency);
    gpu.vk.CmdWaitEvents2(commands, 1, &event, &dependency);
  };
  write(commands, good);
  pass(beforeCopy);
  copy(commands);
  pass(afterCopy);
  write(commands, garbage);
  gpu.run(commands);
  expectCheckedBeforeOverwritten();
}

TEST_P(Synchronization, BySemaphore) {
  const std::array commands{gpu.begin(), gpu.begin(), gpu.begin()};
  write(commands[0], good);
  copy(commands[1]);
  write(commands[2], garbage);
  VkSemaphore written = gpu.make(gpu.vk.CreateSemaphore, gpu.vk.DestroySemaphore, {});
  VkSemaphore read = gpu.timeline();
  gpu.submit({.commands = {gpu.end(commands[0])}, .signals = {{written, 0, kWritesRecords}}, .second = true});
  gpu.submit({.commands = {gpu.end(commands[1])},
              .waits = {{written, 0, kReadsRecords}},
              .signals = {{read, 1, kReadsRecords}},
              .second = true});
  gpu.submit({.commands = {gpu.end(commands[2])}, .waits = {{read, 1, kWritesRecords}}, .second = true});
  expectCheckedBeforeOverwritten();
}

TEST(Stacked, RecordsThatKhronosChecksTooAreStillNamed) {
  Gpu gpu;
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(64);
  gpu.runCopy({{source.address + 2, destination.address, 16}, {source.address, destination.address + 32, 32}});
  const std::vector<Heard> messages = gpu.messages();
  EXPECT_EQ(std::ranges::count_if(messages, [](const Heard& message) { return !!mentions(message, "record 0 of 2"); }),
            1);
  for (const Heard& message : messages) EXPECT_EQ(message.id, memoryRecord("srcAddress-10958"));
  EXPECT_EQ(destination.bytes(0, 32), zeros(32));
  EXPECT_EQ(destination.bytes(32, 32), source.bytes(0, 32));
}

}  // namespace
}  // namespace test
