// Calls share a pre-pass unless something between them may write the later records.
#include "layer/hazards.h"

namespace test {
namespace {

constexpr VkMemoryBarrier kEveryWrite{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                      VK_ACCESS_MEMORY_READ_BIT};
constexpr VkPipelineStageFlags kEveryStage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
constexpr const char* kFutureBarrier = "vkCmdPipelineBarrier3";

// The first call writes the records of the second, which are no good until then.
void expectSeenInTime(Gpu& gpu, const std::function<void(VkCommandBuffer)>& synchronize) {
  const Upload upload(gpu);
  const Buffer staged = gpu.buffer(upload.recordBuffer.size);
  const Buffer records =
      gpu.buffer(staged.size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  std::memcpy(staged.data, upload.recordBuffer.data, staged.size);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {{staged.address, records.address, staged.size}});
  synchronize(commands);
  gpu.copy(commands, {records.address, records.size, sizeof(MemoryCopy)}, 2);
  gpu.run(commands);
  gpu.expect({pastAllocation()});
  EXPECT_TRUE(upload.arrived());
}

TEST(CallGroups, EndAtBarriersOfBothGenerations) {
  Gpu gpu;
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) { gpu.barrier(commands); });
  const VkMemoryBarrier2 barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                 nullptr,
                                 VK_PIPELINE_STAGE_2_COPY_BIT,
                                 VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                 VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR,
                                 VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  const VkDependencyInfo dependency{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .memoryBarrierCount = 1, .pMemoryBarriers = &barrier};
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) { gpu.vk.CmdPipelineBarrier2(commands, &dependency); });
}

TEST(CallGroups, EndAtAnEvent) {
  Gpu gpu;
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) {
    gpu.vk.CmdSetEvent(commands, event, kEveryStage);
    gpu.vk.CmdWaitEvents(commands, 1, &event, kEveryStage, kEveryStage, 1, &kEveryWrite, 0, nullptr, 0, nullptr);
  });
}

// The event is set before the first call, so only the wait lies between the calls.
TEST(CallGroups, EndAtTheWaitAlone) {
  Gpu gpu(simulated());
  const Upload upload(gpu, false);
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdSetEvent(commands, event, kEveryStage);
  upload.record(commands);
  const int before = sim::knobsAndCounters().dispatches;
  gpu.vk.CmdWaitEvents(commands, 1, &event, kEveryStage, kEveryStage, 1, &kEveryWrite, 0, nullptr, 0, nullptr);
  upload.record(commands);
  EXPECT_EQ(sim::knobsAndCounters().dispatches, before + 1);
}

TEST(CallGroups, EndAtASecondaryWithABarrier) {
  Gpu gpu;
  VkCommandBuffer secondary = gpu.beginSecondary();
  gpu.barrier(secondary);
  gpu.end(secondary);
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) { gpu.vk.CmdExecuteCommands(commands, 1, &secondary); });
}

TEST(CallGroups, EndAtARenderPassWithDependencies) {
  Gpu gpu;
  const VkSubpassDescription subpass{};
  constexpr VkPipelineStageFlags kGraphics = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT;
  const std::array<VkSubpassDependency, 2> chain{
      {{VK_SUBPASS_EXTERNAL, 0, kEveryStage, kGraphics, VK_ACCESS_MEMORY_WRITE_BIT, 0},
       {0, VK_SUBPASS_EXTERNAL, kGraphics, kEveryStage, 0, VK_ACCESS_MEMORY_READ_BIT}}};
  VkRenderPassBeginInfo begin{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, .renderArea = {{}, {1, 1}}};
  begin.renderPass =
      gpu.make(gpu.vk.CreateRenderPass, gpu.vk.DestroyRenderPass,
               {.subpassCount = 1, .pSubpasses = &subpass, .dependencyCount = 2, .pDependencies = chain.data()});
  begin.framebuffer = gpu.make(gpu.vk.CreateFramebuffer, gpu.vk.DestroyFramebuffer,
                               {.renderPass = begin.renderPass, .width = 1, .height = 1, .layers = 1});
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) {
    gpu.vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    gpu.vk.CmdEndRenderPass(commands);
  });
}

TEST(CallGroups, EndAtACommandThatMayBeABarrier) {
  Gpu gpu(simulated({.settings = {{"validate_sync", "off"}}}));
  knobs().commandFromTheFuture = kFutureBarrier;
  const auto barrier = reinterpret_cast<PFN_vkCmdPipelineBarrier>(gpu.vk.GetDeviceProcAddr(gpu.device, kFutureBarrier));
  ASSERT_NE(barrier, nullptr);
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) {
    barrier(commands, kEveryStage, kEveryStage, 0, 1, &kEveryWrite, 0, nullptr, 0, nullptr);
  });
}

// Records in memory of their own, which are no good until they are written, and a way to write them.
struct LateRecords {
  explicit LateRecords(Gpu& device) : gpu(device) { std::memcpy(staged.data, upload.recordBuffer.data, kBytes); }

  void copyThroughThenUse(VkCommandBuffer commands, VkDeviceAddress alias) const {
    gpu.copy(commands, {{staged.address, alias, kBytes}});
    gpu.barrier(commands);
    use(commands);
  }
  void use(VkCommandBuffer commands) const { gpu.copy(commands, {records.address, kBytes, sizeof(MemoryCopy)}, 2); }

  static constexpr uint64_t kBytes = 2 * sizeof(MemoryCopy);
  Gpu& gpu;
  const Upload upload{gpu};
  const Buffer staged = gpu.buffer(kBytes);
  const app::Memory memory = gpu.memory(kPage);
  const Buffer records =
      gpu.bufferIn(memory, 0, kBytes, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
};

TEST(CallGroups, EndAtBarriersIfAnAliasOfTheRecordsCanBeCopiedTo) {
  for (const bool sparse : {false, true}) {
    Gpu gpu;
    const LateRecords late(gpu);
    const Buffer alias = sparse ? gpu.sparseBuffer(kPage) : gpu.bufferIn(late.memory, 0, kPage);
    if (sparse) gpu.bindSparse(alias, {{0, kPage, late.memory.handle}});
    gpu.idle();
    VkCommandBuffer commands = gpu.begin();
    late.copyThroughThenUse(commands, alias.address);
    gpu.run(commands);
    gpu.expect({pastAllocation()});
    EXPECT_TRUE(late.upload.arrived());
  }
}

TEST(CallGroups, SayIfACopyGoesThroughAnAliasThatCameAfterTheRecording) {
  Gpu gpu;
  const LateRecords late(gpu);
  std::memcpy(late.records.data, late.staged.data, LateRecords::kBytes);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {{late.staged.address, gpu.buffer(256).address, LateRecords::kBytes}});
  MemoryCopy& first = *reinterpret_cast<MemoryCopy*>(gpu.lastRecords.data);
  gpu.barrier(commands);
  late.use(commands);
  gpu.end(commands);
  const Buffer alias = gpu.bufferIn(late.memory, 0, 512);
  for (const uint64_t offset : {256, 0}) {
    first.dstAddress = alias.address + offset;
    gpu.submit({.commands = {commands}});
    gpu.idle();
    gpu.expect(offset == 0 ? Ids{kUnchecked, pastAllocation()} : Ids{pastAllocation()});
  }
}

TEST(CallGroups, SayIfACopyIgnoresTheUsageOfTheRecordsAndLearnFromIt) {
  Gpu gpu;
  const LateRecords late(gpu);
  const std::string usage = memoryRecord("dstAddress-12212");
  std::memcpy(late.records.data, late.staged.data, LateRecords::kBytes);
  for (const bool isFirst : {true, false}) {
    VkCommandBuffer commands = gpu.begin();
    late.copyThroughThenUse(commands, late.records.address);
    gpu.run(commands);
    const auto messages = gpu.expect(isFirst ? Ids{usage, kUnchecked, pastAllocation()} : Ids{usage, pastAllocation()});
    if (isFirst) {
      EXPECT_TRUE(mentions(messages.at(1), "record 0 of 1 writes into a buffer that holds the records"));
    }
    std::memset(late.records.data, 0, LateRecords::kBytes);
  }
}

TEST(CallGroups, EndAtBarriersAfterAnyOtherWriter) {
  for (const char* mode : {"warn", "off"}) {
    Gpu gpu({.settings = {{"validate_sync", mode}}});
    const LateRecords late(gpu);
    const Upload first(gpu, false);
    // It has no address, so no indirect copy can write it.
    VkBuffer alias = gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer, {.size = kPage, .usage = app::kCopyUsage});
    app::check(gpu.vk.BindBufferMemory(gpu.device, alias, late.memory.handle, 0));
    VkCommandBuffer commands = gpu.begin();
    first.record(commands);
    gpu.barrier(commands);
    gpu.vk.CmdUpdateBuffer(commands, alias, 0, LateRecords::kBytes, late.staged.data);
    gpu.barrier(commands);
    late.use(commands);
    gpu.run(commands);
    gpu.expect({pastAllocation()});
    EXPECT_TRUE(late.upload.arrived());
  }
}

TEST(CallGroups, OfEmulatedCallsKeepTheOrderThatBarriersGive) {
  for (const char* emulate : {"off", "always"}) {
    Gpu gpu({.settings = {{"emulate", emulate}}});
    const std::array chain{gpu.source(4096), gpu.buffer(4096), gpu.buffer(4096), gpu.buffer(4096)};
    VkCommandBuffer commands = gpu.begin();
    // A short copy after a long one would overtake it, if they were made together.
    for (const auto& [step, size] : {std::pair(0, 4096U), {1, 4U}, {2, 4U}}) {
      gpu.copy(commands, {{chain[step].address, chain[step + 1].address, size}});
      gpu.barrier(commands);
    }
    gpu.run(commands);
    EXPECT_EQ(chain.back().word(0), chain.front().word(0));
  }
}

// The pre-passes of a call, what `between` records, and another call.
int prepassesAround(const std::function<void(Gpu&, VkCommandBuffer, const Upload&)>& between,
                    const std::map<std::string, std::string>& settings = {}) {
  Gpu gpu(simulated({.settings = settings}));
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin();
  const int before = sim::knobsAndCounters().dispatches;
  upload.record(commands);
  between(gpu, commands, upload);
  upload.record(commands);
  return sim::knobsAndCounters().dispatches - before;
}

TEST(CallGroups, EndWhereRecordsChangeTheirOwner) {
  for (const uint32_t from : {0U, sim::kCoarseComputeFamily}) {
    for (const bool second : {false, true}) {
      const auto acquire = [&](Gpu& gpu, VkCommandBuffer commands, const Upload& upload) {
        Barrier barrier(kCopyWrites, kCopyWrites, upload.recordBuffer.handle);
        (second ? barrier.between(from, 0).on(gpu) : barrier.between(from, 0).inFirstGeneration(gpu))(commands);
      };
      EXPECT_EQ(prepassesAround(acquire), from == 0 ? 1 : 2);
    }
  }
}

TEST(CallGroups, EndAtABarrierToAHostThatPolls) {
  const auto toHost = [](Gpu& gpu, VkCommandBuffer commands, const Upload&) {
    Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT}).on(gpu)(commands);
  };
  EXPECT_EQ(prepassesAround(toHost), 1);
  EXPECT_EQ(prepassesAround(toHost, {{"host_polls_memory", "true"}}), 2);
}

TEST(CallGroups, EndAtABarrierAfterACopyToALinearImage) {
  for (const VkImageTiling tiling : {VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_TILING_LINEAR}) {
    const auto copyToImage = [&](Gpu& gpu, VkCommandBuffer commands, const Upload& upload) {
      gpu.copyToImage(commands, {{upload.source.address, 0, 0, kColor, {}, {1, 1, 1}}}, gpu.image({.tiling = tiling}));
      gpu.barrier(commands);
    };
    EXPECT_EQ(prepassesAround(copyToImage), tiling == VK_IMAGE_TILING_LINEAR ? 3 : 2);
  }
}

// The letters are those of the simulated device. Each number is a call of so many records, and 0 is a barrier.
std::string traceOf(const std::vector<uint32_t>& steps, const std::map<std::string, std::string>& settings = {}) {
  Gpu gpu(simulated({.settings = settings}));
  const Buffer buffer = gpu.buffer(64);
  VkCommandBuffer commands = gpu.begin();
  std::string trace;
  knobs().trace = &trace;
  for (const uint32_t count : steps) {
    if (count == 0) gpu.barrier(commands);
    if (count != 0) gpu.copy(commands, std::vector<MemoryCopy>(count, {buffer.address, buffer.address, 0}));
  }
  gpu.run(commands);
  return trace;
}

// Synchronization validation cannot see what a shader reaches by address, so this looks at the commands themselves.
TEST(CallGroups, HaveOnePrepassBetweenBarriersOfOurs) {
  EXPECT_EQ(traceOf({1, 64, 16}), "<D>CCC.T!");
  EXPECT_EQ(traceOf({65, 2048}), "<D>CC.T!");
  EXPECT_EQ(traceOf({2049, 5000}, {{"shape", "gpu"}}), "<D:D:D:D:D>CC.T!");
  EXPECT_EQ(traceOf({2049, 5000}, {{"shape", "cpu"}}), "<D:D:D:D>CC.T!");
  EXPECT_EQ(traceOf({1, 100, 1, 100}), "<D>C<TD>CCC.T!");
  EXPECT_EQ(traceOf({1, 0, 1, 0, 1}), "<D>CCC.T!");
  EXPECT_EQ(traceOf({1, 0, 1}, {{"validate_sync", "off"}}), "<D>C<TD>C.T!");
  EXPECT_EQ(traceOf(std::vector(129, 1U)), "<D>" + std::string(128, 'C') + "<TD>C.T!");
  // After a verified copy: its margins, then its short records, and then each class of long ones.
  const std::string verified = "<D>|D|C|D|D:DDDD|.T!";
  EXPECT_EQ(traceOf({1, 1}, {{"verify_copies", "true"}}), verified + verified);
}

TEST(CallGroups, EndWithAMarkerWhereTheDeviceHasThose) {
  for (const auto& [steps, trace] :
       {std::pair(std::vector{1U, 1U}, "<D>CCM!"), {{1, 0}, "<D>CM!"}, {{1, 0, 1, 0, 1, 0}, "<D>CM!CCM!"}}) {
    knobs().hasBufferMarkers = true;
    EXPECT_EQ(traceOf(steps), trace);
  }
  knobs().hasBufferMarkers = true;
  Gpu gpu(simulated());
  expectSeenInTime(gpu, [&](VkCommandBuffer commands) { gpu.barrier(commands); });
  expectGuarded(gpu);
}

TEST(CallGroups, MayHaveMoreCallsThanADispatchHasWorkgroupsInARow) {
  // The third group has room for 65,536.
  constexpr uint32_t kCalls = 70'000;
  Gpu gpu;
  const Buffer source = gpu.source(8);
  const Buffer destination = gpu.buffer(uint64_t{4} * kCalls);
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < kCalls; ++i) records.push_back({source.address, destination.address + 4 * i, 4});
  records.back().size = 8;
  const RecordRange stored = gpu.store(records);
  VkCommandBuffer commands = gpu.begin();
  for (uint64_t i = 0; i < kCalls; ++i) {
    gpu.copy(commands, {stored.address + i * stored.stride, stored.stride, stored.stride}, 1);
  }
  gpu.run(commands);
  gpu.expect({pastAllocation()});
  for (uint32_t i = 0; i < kCalls; ++i) ASSERT_EQ(destination.word(i), i + 1 < kCalls ? source.word(0) : 0) << i;
}

TEST(CallGroups, LoseOnlyTheCallWhoseRecordsAreGone) {
  Gpu gpu;
  const Upload first(gpu, false);
  const Upload gone(gpu, false);
  const Upload last(gpu, false);
  VkCommandBuffer commands = gpu.begin();
  for (const Upload* upload : {&first, &gone, &last}) upload->record(commands);
  gpu.destroy(gone.recordBuffer.handle);
  gpu.destroy(gone.recordBuffer.memory.handle);
  gpu.run(commands);
  gpu.expect({range("address-parameter")});
  EXPECT_TRUE(first.arrived());
  EXPECT_EQ(gone.destination.bytes(), zeros(256));
  EXPECT_TRUE(last.arrived());
}

// lavapipe makes some loads in branches that no thread takes, and unmaps memory of this size.
TEST(CallGroups, ReadNothingOfALargeCallWhoseRecordsAreGone) {
  Gpu gpu;
  for (const uint32_t count : {65U, 5000U}) {
    const Buffer records = gpu.buffer(64 << 20, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, {records.address, records.size, sizeof(MemoryCopy)}, count);
    gpu.destroy(records.handle);
    gpu.destroy(records.memory.handle);
    gpu.run(commands);
    gpu.expect({range("address-parameter")});
  }
}

// The search is gated, and its gate stays open.
TEST(CallGroups, FindAnOverlapInJustTheExecutionsThatHaveIt) {
  constexpr uint32_t kRecords = 5000;
  Gpu gpu(simulated());
  knobs().driver = sim::Driver::IgnoresCopies;
  const Buffer source = gpu.source(4);
  const Buffer destination = gpu.buffer(uint64_t{4} * kRecords);
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < kRecords; ++i) records.push_back({source.address, destination.address + 4 * i, 4});
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, std::vector<MemoryCopy>(kRecords, {source.address, source.address, 0}));
  gpu.copy(commands, records);
  gpu.end(commands);
  MemoryCopy& last = reinterpret_cast<MemoryCopy*>(gpu.lastRecords.data)[kRecords - 1];
  for (const bool overlaps : {false, true, false, true}) {
    last = overlaps ? records.front() : records.back();
    gpu.submit({.commands = {commands}});
    gpu.idle();
    gpu.expect(Ids(overlaps ? 2 : 0, gpu.memoryOverlap()));
  }
}

}  // namespace
}  // namespace test
