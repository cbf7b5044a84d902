// What check_shaders costs when it is off, and what it says when it runs out of room.
#include "layer/dice.h"
#include "layer/streaming.h"

namespace test {
namespace {

TEST(ShadersUnchecked, GetNoCommandNoMemoryAndNoMessage) {
  const auto costOf = [](std::vector<const char*> layers) {
    Gpu gpu(simulated({.layers = std::move(layers)}));
    const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(app::WordUse)};
    VkPipelineLayout layout = gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                                       {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
    const int before = sim::knobsAndCounters().commands;
    VkCommandBuffer commands = gpu.begin();
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, gpu.pipeline(app::kUseWordsAddress, layout));
    gpu.vk.CmdPushConstants(commands, layout, range.stageFlags, 0, range.size,
                            pointerTo(app::WordUse{.invocations = 0}));
    gpu.vk.CmdDispatch(commands, 1, 1, 1);
    gpu.run(commands);
    return std::pair(sim::knobsAndCounters().commands - before, sim::knobsAndCounters().allocatedBytes.load());
  };
  EXPECT_EQ(costOf({copyguard::kLayerName}), costOf({}));
}

TEST(ShaderLimits, AShaderRunsUnchangedIfThereIsNoMemory) {
  Streaming app({.settings = {{"max_scratch_mb", "4"}}});
  app.pool.data[0] = 7;
  const Step read = app.readPage(app.gpu.pipeline(app::kUseWordsAddress, app.layout), 0);
  EXPECT_TRUE(mentions(expectOf(app.gpu, {read}, {kUnchecked})[0], "max_scratch_mb"));
  expectOf(app.gpu, {read}, {});
  EXPECT_EQ(app.results.word(0), 7U);
}

TEST(ShaderLimits, OrIfAnyOfOurObjectsCannotBeCreated) {
  sim::Control& control = sim::knobsAndCounters();
  int failures = 0;
  for (int creation = 0; control.creationsUntilFailure < 0; ++creation) {
    Streaming app(simulated());
    app.pool.data[0] = 7;
    VkCommandBuffer commands = app.gpu.begin();
    VkPipeline pipeline = app.gpu.pipeline(app::kUseWordsOld, app.layout);
    const Step bound = app.bindAll(app.pool);
    control.creationsUntilFailure = creation;
    app.gpu.submit({.commands = {recordSteps(app.gpu, {bound, app.readPage(pipeline, 0)}, commands)}});
    app.gpu.idle();
    EXPECT_EQ(app.results.word(0), 7U);
    for (const Heard& heard : app.gpu.messages()) failures += heard.id == kUnchecked ? 1 : 1000;
  }
  control.creationsUntilFailure = -1;
  EXPECT_GT(failures, 3);
  EXPECT_LT(failures, 1000);
}

// With two BuiltIn decorations on one variable, which lavapipe takes.
TEST(ShaderLimits, OrIfItsModuleIsMalformed) {
  constexpr uint32_t kGlobalId = 28;
  constexpr uint32_t kLocalId = 27;
  constexpr std::array kBuiltIn{11U, kGlobalId};
  std::vector<uint32_t> code(std::begin(app::kUseWordsOld), std::end(app::kUseWordsOld));
  const auto decoration = std::ranges::search(code, kBuiltIn).begin() - 2;
  code.insert(decoration, {decoration[0], decoration[1], decoration[2], kLocalId});
  Streaming app;
  app.pool.data[0] = 7;
  const std::vector steps{app.bindAll(app.pool), app.readPage(app.gpu.pipeline(code, app.layout), 0)};
  EXPECT_TRUE(mentions(expectOf(app.gpu, steps, {kUnchecked})[0], "malformed"));
  expectOf(app.gpu, steps, {});
  EXPECT_EQ(app.results.word(0), 7U);
}

// lavapipe 22.3 has a limit on a shader's turns, in which it does not count those of a loop that it unrolls.
TEST(ShaderLoops, KeepTheirTurnsOrAreLeftAlone) {
  constexpr uint32_t kRounds = 4000;
  Streaming app;
  VkPhysicalDeviceProperties properties;
  app.gpu.vki.GetPhysicalDeviceProperties(app.gpu.physicalDevice, &properties);
  const bool hasLimit = properties.vendorID == VK_VENDOR_ID_MESA && VK_API_VERSION_MINOR(properties.apiVersion) < 4;
  const Buffer ones = app.gpu.buffer(uint64_t{64} * kRounds);
  std::fill_n(reinterpret_cast<uint32_t*>(ones.data), 16 * kRounds, 1);
  const Step sum = app.use(app.gpu.pipeline(app::kNestedLoops, app.layout), {ones.address, 0, 0, 1, kRounds});
  const Heard heard = expectOf(app.gpu, {sum}, hasLimit ? Ids{kUnchecked} : Ids{})[0];
  EXPECT_EQ(app.results.word(0), 16 * kRounds);
  EXPECT_TRUE(!hasLimit || mentions(heard, "several loops"));
}

TEST(ShaderScale, StoresToOtherBuffersForIndirectArgumentsCostNoWriter) {
  Streaming app;
  const Buffer arguments = app.gpu.buffer(8 << 20, Streaming::kUsage);
  const Step flood =
      app.use(app.gpu.pipeline(app::kUseWordsAddress, app.layout), {arguments.address, 0, 0, 8192, 160, 0, 1});
  const Step write = app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 1, 0, 0);
  EXPECT_TRUE(mentions(
      expectOf(app.gpu, {flood, write, app.beforeCopy, app.copyPlanned(1)}, {memoryRecord("srcAddress-10958")})[0],
      shaderLine("plan_pages.comp", "source")));
}

TEST(ShaderScale, TooManyStoresAreSaidOnceAndThenGetMoreRoom) {
  Streaming app;
  const Buffer table = app.gpu.buffer(4096, Streaming::kUsage);
  const Buffer unwatched = app.gpu.buffer(4096);
  std::vector frame(80, app.use(app.gpu.pipeline(app::kUseWordsAddress, app.layout),
                                {table.address, unwatched.address, 0, 1024, 1, 0, 1}));
  frame.insert(frame.end(), {app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 1, 0, 0), app.beforeCopy,
                             app.copyPlanned(1)});
  const std::string misaligned = memoryRecord("srcAddress-10958");
  EXPECT_TRUE(mentions(expectOf(app.gpu, frame, {kUnchecked, misaligned})[1], "The writer of record 0 is unknown"));
  EXPECT_TRUE(mentions(expectOf(app.gpu, frame, {misaligned})[0], shaderLine("plan_pages.comp", "source")));
}

// Together they touch more than the table holds.
TEST(ShaderScale, ManyLargeDispatchesKeepTheirRaces) {
  constexpr uint32_t kWords = 1 << 22;
  Streaming app;
  const Buffer large = app.gpu.buffer(uint64_t{4} * kWords);
  const Buffer sums = app.gpu.buffer(kWords / 4);
  VkPipeline reader = app.gpu.pipeline(app::kUseWordsAddress, app.layout);
  std::vector steps(roundsOf(64), app.use(reader, {large.address, sums.address, 0, kWords / 16, 16}));
  steps.front() = app.use(reader, {app.pool.address, 0, 5});
  steps.insert(steps.end(), {app.copyTo(16, 4), app.copyTo(20, 4)});
  EXPECT_TRUE(
      mentions(expectOf(app.gpu, steps, {kWriteAfterRead})[0], "they race for 4 bytes at VkBuffer \"pool\" + 20"));
}

// Each takes a slot for each KiB, and is too small to be followed by a flush.
TEST(ShaderScale, TooManyTouchesAreSaidAndThenGetMoreRoom) {
  Streaming app;
  const Buffer large = app.gpu.buffer(8 << 20);
  VkPipeline scatter = app.gpu.pipeline(app::kScatter, app.layout);
  std::vector steps(40, app.use(scatter, {large.address, 0, 0, 8192, 256}));
  steps.insert(steps.end(), {app.use(scatter, {app.pool.address, 0, 0, 64, 2}), app.copyTo(4, 4)});
  EXPECT_TRUE(mentions(expectOf(app.gpu, steps, {kUnchecked})[0], "more separate ranges"));
  expectOf(app.gpu, steps, {});
  steps.back() = app.copyTo(8, 4);
  expectOf(app.gpu, steps, {kWriteAfterRead});
}

// The other dispatches take so many slots that some blocks find both of theirs taken.
TEST(ShaderScale, StridesAreExactInACrowdedTable) {
  Streaming app;
  const Buffer large = app.gpu.buffer(8 << 20);
  VkPipeline scatter = app.gpu.pipeline(app::kScatter, app.layout);
  Dice dice(34);
  for (int round = 0; round < roundsOf(30); ++round) {
    const uint32_t stride = dice.among(std::array{1U, 2U, 3U, 4U, 32U, 33U, 200U});
    const uint32_t first = dice.below(1000);
    const uint32_t word = first + dice.below(8192) * stride + (dice.oneIn(2) ? 0 : dice.below(stride));
    std::vector steps(8, app.use(scatter, {large.address, 0, 1 << 20, 4096, 256}));
    steps.push_back(app.use(scatter, {large.address, 0, first, 8192, stride}));
    steps.emplace_back([&](VkCommandBuffer commands) {
      app.gpu.copy(commands, {{app.staging.address, large.address + uint64_t{4} * word, 4}});
    });
    const bool isRead = (word - first) % stride == 0 || (word >= 1 << 20 && word % 256 == 0);
    SCOPED_TRACE(round);
    expectOf(app.gpu, steps, isRead ? Ids{kWriteAfterRead} : Ids{});
  }
}

TEST(ShaderScale, ManyBatchesAreSubmittedBeforeAnyRunsAndKeepTheirWriters) {
  Streaming app;
  const Step all = [&](VkCommandBuffer commands) { app.gpu.barrier(commands); };
  VkPipeline planner = app.gpu.pipeline(app::kPlanPagesLines, app.layout);
  VkSemaphore start = app.gpu.timeline();
  VkCommandBuffer frame = recordSteps(app.gpu, {all, app.plan(planner, 0, 8), app.beforeCopy, app.copyPlanned(8)},
                                      app.gpu.begin(0, kSimultaneous));
  for (int i = 0; i < roundsOf(1000); ++i) app.gpu.submit({.commands = {frame}, .waits = {{start, 1}}});
  app.gpu.submit(
      {.commands = {recordSteps(app.gpu, {all, app.plan(planner, 0, 1, 0, 0), app.beforeCopy, app.copyPlanned(1)})}});
  app.gpu.signal(start, 1);
  app.gpu.idle();
  EXPECT_TRUE(mentions(app.gpu.expect({memoryRecord("srcAddress-10958")})[0], shaderLine("plan_pages.comp", "source")));
}

TEST(ShaderScale, ThousandsOfFramesInFlightAreCleanInConstantMemory) {
  Streaming app(simulated());
  const Step all = [&](VkCommandBuffer commands) { app.gpu.barrier(commands); };
  VkCommandBuffer frame =
      recordSteps(app.gpu,
                  {all, app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 8), app.beforeCopy,
                   app.copyPlanned(8), all, app.readPage(app.gpu.pipeline(app::kUseWordsAddress, app.layout), 1)},
                  app.gpu.begin(0, kSimultaneous));
  VkSemaphore start = app.gpu.timeline();
  uint64_t value = 0;
  const auto bytesAfter = [&](int frames) {
    for (int i = 0; i < frames; i += 10) {
      ++value;
      for (int each = 0; each < 10; ++each) app.gpu.submit({.commands = {frame}, .waits = {{start, value}}});
      app.gpu.signal(start, value);
      app.gpu.idle();
    }
    return sim::knobsAndCounters().allocatedBytes.load();
  };
  const int64_t early = bytesAfter(100);
  EXPECT_LE(bytesAfter(roundsOf(2000)), early + (1 << 20));
}

}  // namespace
}  // namespace test
