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

TEST(ShaderScale, TooManyStoresAreSaidOnceAndThenOnlyRecordsAreWatched) {
  Streaming app;
  const Buffer arguments = app.gpu.buffer(8 << 20, Streaming::kUsage);
  const Step flood =
      app.use(app.gpu.pipeline(app::kUseWordsAddress, app.layout), {arguments.address, 0, 0, 8192, 160, 0, 1});
  const Step write = app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 1, 0, 0);
  const std::vector frame{flood, write, app.beforeCopy, app.copyPlanned(1)};
  const std::string misaligned = memoryRecord("srcAddress-10958");
  EXPECT_FALSE(mentions(expectOf(app.gpu, frame, {kUnchecked, misaligned})[1], "was written"));
  EXPECT_TRUE(mentions(expectOf(app.gpu, frame, {misaligned})[0], shaderLine("plan_pages.comp", "source")));
}

// Each dispatch has entries of its own, so many of them fill the table as a huge buffer would.
TEST(ShaderScale, TooManyTouchesFallBackToWhatIsBound) {
  Streaming app;
  const Buffer large = app.gpu.buffer(16 << 20, Streaming::kUsage & ~VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  VkPipeline pipeline = app.gpu.pipeline(app::kUseWordsStorage, app.layout);
  std::vector steps(30, app.use(pipeline, {.invocations = 16384, .rounds = 256}));
  steps.insert(steps.begin(), app.bindAll(large));
  steps.insert(steps.end(), {[&](VkCommandBuffer commands) { app.gpu.barrier(commands); }, app.copyTo(0),
                             app.bindAll(app.pool), app.readPage(pipeline, 1)});
  expectOf(app.gpu, steps, {kPossibleHazard, kPossibleHazard, kUnchecked});
  app.expectReads({app.bindAll(app.pool), app.readPage(pipeline, 1)}, 1);
}

TEST(ShaderScale, ThousandsOfFramesInFlightAreCleanInConstantMemory) {
  Streaming app(simulated());
  const Step all = [&](VkCommandBuffer commands) { app.gpu.barrier(commands); };
  VkCommandBuffer frame =
      recordSteps(app.gpu,
                  {all, app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 8), app.beforeCopy,
                   app.copyPlanned(8), all, app.readPage(app.gpu.pipeline(app::kUseWordsAddress, app.layout), 1)},
                  app.gpu.begin(0, kSimultaneous));
  const auto bytesAfter = [&](int frames) {
    for (int i = 0; i < frames; ++i) app.gpu.submit({.commands = {frame}});
    app.gpu.idle();
    return sim::knobsAndCounters().allocatedBytes.load();
  };
  const int64_t early = bytesAfter(100);
  EXPECT_LE(bytesAfter(roundsOf(2000)), early + (1 << 20));
}

}  // namespace
}  // namespace test
