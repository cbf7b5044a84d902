// What check_shaders compiles, and which dispatches it asks for their touches.
#include "layer/dice.h"
#include "layer/findings.h"
#include "layer/streaming.h"

namespace test {
namespace {

constexpr VkBufferUsageFlags kStorageAlone = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;

// Notes the code of each module that is created while it lives.
struct SeenModules {
  SeenModules() {
    knobs().seesModule = [this](const VkShaderModuleCreateInfo& info) {
      all.emplace(info.pCode, info.pCode + info.codeSize / 4);
    };
  }
  ~SeenModules() { knobs().seesModule = nullptr; }
  SeenModules(const SeenModules&) = delete;
  SeenModules& operator=(const SeenModules&) = delete;

  std::multiset<std::vector<uint32_t>> all;
};

TEST(ShaderCompiling, WaitsForADispatchAndHappensOnce) {
  Streaming app(simulated({.settings = {{"validate_sync", "off"}}}));
  const SeenModules seen;
  VkPipeline pipeline = app.gpu.pipeline(app::kUseWordsAddress, app.layout);
  EXPECT_EQ(seen.all.size(), 1U);
  for (int round = 0; round < 3; ++round) recordSteps(app.gpu, {app.readPage(pipeline, 0)});
  EXPECT_EQ(seen.all.size(), 2U);
}

TEST(ShaderCompiling, GivesTheSameCodeInEachRunAndOrder) {
  const auto codeOf = [](std::array<Words, 2> shaders) {
    Streaming app(simulated());
    const SeenModules seen;
    const Step bound = app.bindAll(app.records);
    for (const Words code : shaders) expectOf(app.gpu, {bound, app.plan(app.gpu.pipeline(code, app.layout), 0, 1)}, {});
    return seen.all;
  };
  EXPECT_EQ(codeOf({app::kPlanPagesLines, app::kPlanPagesOld}), codeOf({app::kPlanPagesOld, app::kPlanPagesLines}));
}

TEST(ShaderCompiling, LeavesOutBuffersThatNoCopyCanReachUntilOneCan) {
  Streaming app(simulated({.settings = {{"validate_sync", "off"}}}));
  VkPipeline planner = app.gpu.pipeline(app::kPlanPagesOld, app.layout);
  const SeenModules seen;
  recordSteps(app.gpu, {app.bindAll(app.gpu.buffer(256, kStorageAlone)), app.plan(planner, 0, 1)});
  EXPECT_EQ(seen.all.size(), 0U);
  recordSteps(app.gpu, {app.bindAll(app.gpu.buffer(256, kStorageAlone | app::kCopyUsage)), app.plan(planner, 0, 1)});
  EXPECT_EQ(seen.all.size(), 1U);
  const std::vector frame{app.bindAll(app.records), app.plan(planner, 0, 1, 0, 0), app.beforeCopy, app.copyPlanned(1)};
  EXPECT_TRUE(mentions(expectOf(app.gpu, frame, {memoryRecord("srcAddress-10958")})[0],
                       shaderLine("plan_pages.comp", "source")));
}

TEST(ShaderCompiling, JudgesWhatALaterAliasBringsIntoReachByWhatIsBound) {
  Streaming app;
  const Buffer scratch = app.gpu.buffer(256, kStorageAlone | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  VkCommandBuffer reader = recordSteps(
      app.gpu, {app.bindAll(scratch), app.readPage(app.gpu.pipeline(app::kUseWordsStorage, app.layout), 0)});
  VkBuffer alias = app.gpu.make(app.gpu.vk.CreateBuffer, app.gpu.vk.DestroyBuffer,
                                {.size = 256, .usage = app::kCopyUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
  app::check(app.gpu.vk.BindBufferMemory(app.gpu.device, alias, scratch.memory.handle, 0));
  const VkDeviceAddress address = app.gpu.vk.GetBufferDeviceAddress(
      app.gpu.device,
      pointerTo(VkBufferDeviceAddressInfo{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, alias}));
  app.gpu.submit({.commands = {reader}});
  expectOf(app.gpu, {[&](VkCommandBuffer commands) { app.gpu.copy(commands, {{app.staging.address, address, 4}}); }},
           {kPossibleHazard});
}

// With no room for a table, a dispatch that is asked for anything says so.
TEST(ShaderAsking, IsOnlyOfWhatNoBarrierOrdersWithACopy) {
  const auto expectAsked = [](bool isAsked, Scope before, Scope after) {
    Streaming app({.settings = {{"max_scratch_mb", "8"}}});
    const Step write = app.plan(app.gpu.pipeline(app::kPlanPagesOld, app.layout), 0, 1);
    const Scope copies{kCopyWrites.stages | kRecordReads.stages,
                       VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};
    const Buffer target = app.gpu.buffer(256, kStorageAlone | app::kCopyUsage);
    app.gpu.submit(
        {.commands = {recordSteps(app.gpu, {app.copyTo(0), Barrier(copies, before).on(app.gpu), app.bindAll(target),
                                            write, Barrier(after, copies).on(app.gpu)})}});
    app.gpu.idle();
    const std::vector<Heard> heard = app.gpu.messages();
    EXPECT_EQ(std::ranges::count(heard, std::string(kUnchecked), &Heard::id), isAsked ? 1 : 0);
  };
  const Scope other{VK_PIPELINE_STAGE_2_CLEAR_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
  expectAsked(false, kShaderUses, kShaderWrites);
  expectAsked(true, other, kShaderWrites);
  expectAsked(true, kShaderUses, other);
}

// A device with several queues asks every dispatch at first.
TEST(ShaderAsking, LosesNoRace) {
  const auto findingsOfStreams = [](app::Options options) {
    Streaming app(std::move(options));
    VkPipeline user = app.gpu.pipeline(app::kUseWordsAddress, app.layout);
    const Scope all{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};
    const std::array scopes{all,         all,        kShaderReads, kShaderWrites,
                            kShaderUses, kCopyReads, kCopyWrites,  Scope{all.stages}};
    if (app.gpu.options.layers.size() > 1) {
      app.gpu.submit({.commands = {recordSteps(app.gpu, {})}, .queue = app.gpu.queue(0, 1)});
    }
    Dice dice(34);
    std::vector<Ids> found;
    for (int round = 0; round < roundsOf(300); ++round) {
      for (uint32_t batches = 1 + dice.below(3); batches != 0; --batches) {
        std::vector<Step> steps;
        for (uint32_t count = 1 + dice.below(4); count != 0; --count) {
          const uint32_t kind = dice.below(5);
          const Buffer& buffer = dice.oneIn(3) ? app.staging : app.pool;
          if (kind == 0) steps.push_back(app.copyTo(0));
          if (kind == 1 || kind == 2) steps.push_back(app.use(user, {.address = buffer.address, .writes = kind - 1}));
          if (kind < 3) continue;
          const Scope from = dice.among(scopes);
          const Scope to = dice.among(scopes);
          steps.push_back(Barrier(from, to, dice.oneIn(4) ? buffer.handle : VK_NULL_HANDLE).on(app.gpu));
        }
        app.gpu.submit({.commands = {recordSteps(app.gpu, steps)}});
      }
      app.gpu.idle();
      Ids& ids = found.emplace_back();
      for (const Heard& heard : app.gpu.messages()) ids.push_back(heard.id);
    }
    return found;
  };
  const app::Options unlimited{.settings = {{"duplicate_message_limit", "0"}}};
  const std::vector<Ids> ofAll = findingsOfStreams(simulated(unlimited));
  EXPECT_EQ(findingsOfStreams(unlimited), ofAll);
  EXPECT_GT(std::ranges::count_if(ofAll, std::not_fn(&Ids::empty)), roundsOf(300) / 10);
}

TEST(ShaderAsking, SaysIfAQueueThatWasIdleForLongBeginsToCopy) {
  for (const int frames : {3, 100}) {
    Streaming app(simulated());
    const Step all = [&](VkCommandBuffer commands) { app.gpu.barrier(commands); };
    const std::vector frame{app.readPage(app.gpu.pipeline(app::kUseWordsAddress, app.layout), 1), all};
    for (int i = 0; i < frames; ++i) app.gpu.submit({.commands = {recordSteps(app.gpu, frame)}});
    app.gpu.submit(
        {.commands = {recordSteps(app.gpu, {app.copyTo(Streaming::kPageBytes)})}, .queue = app.gpu.queue(0, 1)});
    app.gpu.idle();
    app.gpu.expect(frames == 3 ? Ids{kWriteAfterRead} : Ids{kWriteAfterRead, kUnchecked});
  }
}

TEST(ShaderFilter, FollowsWhatMatchesByNameOrFileAndOnlyCountsTheRest) {
  const std::vector<std::pair<const char*, bool>> filters{
      {"page reader", true}, {"other, page *", true}, {"use_words.comp", true},  {"*/shaders/use_*", true},
      {"its module", true},  {"page", false},         {"plan_pages.comp", false}};
  for (const auto& [filter, matches] : filters) {
    SCOPED_TRACE(filter);
    Streaming app({.settings = {{"shader_filter", filter}}});
    VkShaderModule module = app.gpu.shaderModule(app::kUseWordsAddress);
    VkPipeline reader = app.gpu.pipeline(module, app.layout);
    app.gpu.name(VK_OBJECT_TYPE_SHADER_MODULE, module, "its module");
    app.gpu.name(VK_OBJECT_TYPE_PIPELINE, reader, "page reader");
    expectOf(app.gpu, {app.copyTo(0), app.readPage(reader, 0)}, matches ? Ids{kReadAfterWrite} : Ids{});
  }
}

}  // namespace
}  // namespace test
