// The search for races has no limit, and costs a program without indirect copies no command.
#include "layer/dice.h"
#include "layer/hazards.h"

namespace test {
namespace {

TEST(HazardScale, ARaceInTheLastOfManyCallsIsFound) {
  const auto calls = static_cast<uint32_t>(roundsOf(12'000));
  Gpu gpu;
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(uint64_t{4} * calls);
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < calls; ++i) records.push_back({source.address, destination.address + 4 * i, 4});
  Dice(1).shuffle(records);
  const Step eachByItself = [&](VkCommandBuffer commands) {
    const RecordRange all = gpu.store(records);
    for (uint32_t i = 0; i < calls; ++i) gpu.copy(commands, {all.address + i * all.stride, all.stride, all.stride}, 1);
  };
  expectOf(gpu, {eachByItself}, {});
  records.back() = records[calls / 2];
  expectOf(gpu, {eachByItself}, {kWriteAfterWrite});
}

TEST(HazardScale, ARaceAfterManyCommandsOnTheSameBytesIsFound) {
  Gpu gpu;
  const Buffer data = gpu.buffer(8);
  const Step fills = [&](VkCommandBuffer commands) {
    for (int i = 0; i < 20'000; ++i) gpu.vk.CmdFillBuffer(commands, data.handle, 0, 4, 0);
  };
  const Step copy = [&](VkCommandBuffer commands) { gpu.copy(commands, {{data.address, data.address + 4, 4}}); };
  expectOf(gpu, {fills, copy}, {kReadAfterWrite});
}

// The host never waits, so the first submission still counts at the end.
TEST(HazardScale, ARaceAcrossManySubmissionsIsFound) {
  Gpu gpu;
  const Buffer data = gpu.buffer(256);
  const auto copyTo = [&](uint64_t at) -> Step {
    return [&, at](VkCommandBuffer commands) { gpu.copy(commands, {{data.address, data.address + at, 64}}); };
  };
  VkCommandBuffer repeated = recordSteps(
      gpu, {copyTo(64), Barrier(kCopyWrites, kCopyWrites, data.handle, 64, 64).on(gpu)}, gpu.begin(0, kSimultaneous));
  gpu.submit({.commands = {recordSteps(gpu, {copyTo(128)})}});
  for (int i = 0; i < roundsOf(8000); ++i) gpu.submit({.commands = {repeated}});
  expectOf(gpu, {copyTo(64), copyTo(128)}, {kWriteAfterWrite});
}

// These wait unsearched, until there are too many.
TEST(HazardScale, ARaceWithABatchLongBeforeTheFirstCopyIsFound) {
  Gpu gpu;
  const Buffer data = gpu.buffer(256);
  const auto fillAt = [&](uint64_t at) -> Step {
    return [&, at](VkCommandBuffer commands) { gpu.vk.CmdFillBuffer(commands, data.handle, at, 4, 0); };
  };
  VkCommandBuffer repeated = recordSteps(gpu, {fillAt(128)}, gpu.begin(0, kSimultaneous));
  gpu.submit({.commands = {recordSteps(gpu, {fillAt(0)})}});
  for (int i = 0; i < 1000; ++i) gpu.submit({.commands = {repeated}});
  expectOf(gpu, {[&](VkCommandBuffer commands) { gpu.copy(commands, {{data.address, data.address + 64, 4}}); }},
           {kReadAfterWrite});
}

TEST(WithoutIndirectCopies, TheDriverGetsOnlyTheProgramsCommands) {
  const auto commandsOf = [](std::vector<const char*> layers) {
    Gpu gpu(simulated({.layers = std::move(layers)}));
    const Buffer records = gpu.buffer(256, kAnyUse);
    VkPipeline pipeline = gpu.emptyPipeline();
    const int before = sim::knobsAndCounters().commands;
    VkCommandBuffer commands = gpu.begin();
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    for (int i = 0; i < 100; ++i) {
      gpu.vk.CmdDispatch(commands, 1, 1, 1);
      gpu.barrier(commands);
      gpu.vk.CmdFillBuffer(commands, records.handle, 0, 4, 0);
      Barrier(kClearWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT}).on(gpu)(commands);
    }
    gpu.run(commands);
    return sim::knobsAndCounters().commands - before;
  };
  EXPECT_EQ(commandsOf({copyguard::kLayerName}), commandsOf({}));
}

}  // namespace
}  // namespace test
