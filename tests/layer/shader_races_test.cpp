// With check_shaders, races between an indirect copy and what a compute shader is seen to touch.
#include <deque>
#include <set>
#include <thread>

#include "layer/dice.h"
#include "layer/findings.h"
#include "layer/streaming.h"

namespace test {
namespace {

class ShaderRaces : public testing::Test, protected Streaming {
 protected:
  ShaderRaces() : Streaming(simulatedUnlessOnHardware()) {}

  Step write(const Buffer& buffer, uint32_t word) const {
    return use(user, {.address = buffer.address, .first = word, .writes = 1});
  }
  void submitOn(VkQueue queue, const std::vector<Step>& steps, app::Submission order = {}) {
    order.commands = {recordSteps(gpu, steps)};
    order.queue = queue;
    gpu.submit(order);
  }

  VkPipeline user = gpu.pipeline(app::kUseWordsAddress, layout);
  const Step copy = copyTo(kPageBytes);
};

TEST_F(ShaderRaces, ReadOfTheResultNamesTheLineTheRecordAndTheBytes) {
  gpu.name(VK_OBJECT_TYPE_PIPELINE, user, "user");
  const Step twoPages = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {{staging.address, pool.address, 256}, {staging.address, pool.address + 512, 256}});
  };
  const Heard heard = expectOf(gpu, {twoPages, use(user, {pool.address, 0, 126, 6})}, {kReadAfterWrite})[0];
  EXPECT_TRUE(
      mentions(heard,
               "record 1 of 2 writes 256 bytes at VkBuffer \"pool\" + 512, and a later vkCmdDispatch reads 24 bytes at "
               "VkBuffer \"pool\" + 504; they race for 16 bytes at VkBuffer \"pool\" + 512"));
  EXPECT_TRUE(mentions(heard, "A barrier from COPY (TRANSFER_WRITE) to COMPUTE_SHADER (SHADER_READ) would do"));
  EXPECT_TRUE(mentions(
      heard, "The compute shader of VkPipeline \"user\" reads them at " + shaderLine("use_words.comp", "read")));
}

TEST_F(ShaderRaces, AreFoundForEachSideOfTheCopyInBothOrders) {
  struct Case {
    Step shader;
    Scope ofShader, ofCopy;
    const char* shaderFirst;
    const char* copyFirst;
  };
  // It leaves the record as it was.
  const RecordRange table = gpu.store<MemoryCopy>({{staging.address, pool.address + kPageBytes, kPageBytes}});
  const Step rewrite = dispatch(gpu.pipeline(app::kPlanPagesLines, layout),
                                {table.address, staging.address, pool.address + kPageBytes, 0, 1, kPageBytes});
  const Step call = [&](VkCommandBuffer commands) { gpu.copy(commands, table, 1); };
  for (const Case& each :
       {Case{readPage(user, 1), kShaderReads, kCopyWrites, kWriteAfterRead, kReadAfterWrite},
        Case{write(pool, kPageWords), kShaderWrites, kCopyWrites, kWriteAfterWrite, kWriteAfterWrite},
        Case{write(staging, 63), kShaderWrites, kCopyReads, kReadAfterWrite, kWriteAfterRead},
        Case{rewrite, kShaderWrites, kRecordReads, kReadAfterWrite, kWriteAfterRead}}) {
    EXPECT_TRUE(mentions(expectOf(gpu, {each.shader, call}, {each.shaderFirst})[0], "tests/shaders/"));
    EXPECT_TRUE(mentions(expectOf(gpu, {call, each.shader}, {each.copyFirst})[0], "tests/shaders/"));
    expectOf(gpu,
             {each.shader, Barrier(each.ofShader, each.ofCopy).on(gpu), call,
              Barrier(each.ofCopy, each.ofShader).on(gpu), each.shader},
             {});
  }
}

TEST_F(ShaderRaces, AreNotWithReadsOfTheSourceOrOtherWords) {
  expectOf(gpu,
           {use(user, {staging.address, 0, 0, 64}), write(staging, 64), write(pool, 63), copy, write(pool, 128),
            readPage(user, 0), readPage(user, 2)},
           {});
}

TEST_F(ShaderRaces, NeedTheRightBarrier) {
  const auto with = [&](const Barrier& barrier, Ids ids) {
    return expectOf(gpu, {copy, barrier.on(gpu), readPage(user, 1)}, std::move(ids))[0];
  };
  const Scope fragments{VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT, kShaderReads.access};
  EXPECT_TRUE(mentions(with({kCopyWrites, fragments}, {kReadAfterWrite}), "lacks the destination stage"));
  EXPECT_TRUE(
      mentions(with({kCopyWrites, {kShaderReads.stages, VK_ACCESS_2_SHADER_SAMPLED_READ_BIT}}, {kReadAfterWrite}),
               "lacks the destination access"));
  EXPECT_TRUE(mentions(with({kCopyWrites, kShaderReads, pool.handle, 0, 256}, {kReadAfterWrite}), "lacks this range"));
  with({kCopyWrites, {kShaderReads.stages, VK_ACCESS_2_SHADER_STORAGE_READ_BIT}, pool.handle, 256, 256}, {});
  expectOf(gpu, {readPage(user, 1), Barrier({kShaderReads.stages}, {kCopyWrites.stages}).on(gpu), copy}, {});
}

class ShaderRacesByField : protected FindingStream, public ShaderRaces {};

TEST_F(ShaderRacesByField, GoByTheBytesThatTheLayoutGives) {
  VkPipeline layouts = gpu.pipeline(app::kUseLayouts, layout);
  const Step bound = bindAll(pool);
  std::vector<Step> copies;
  for (uint64_t word = 0; word < 90; ++word) copies.push_back(copyTo(4 * word, 4));
  std::set<uint32_t> many;
  for (uint32_t word = 46; word < 86; ++word) many.insert(word);
  const std::vector<std::set<uint32_t>> touched{
      {8, 12, 13, 14, 15}, {17, 19, 21}, {24, 25, 26, 28, 29, 30}, {33}, {37}, {40, 41, 42, 43}, {44, 45}, many};
  for (uint32_t which = 0; which < touched.size(); ++which) {
    std::vector steps{bound, use(layouts, {.first = 1, .writes = which})};
    steps.insert(steps.end(), copies.begin(), copies.end());
    gpu.submit({.commands = {recordSteps(gpu, steps)}});
    gpu.idle();
    std::set<uint32_t> raced;
    for (const Message& finding : findingsOf(gpu)) {
      const copyguard::MessageBuffer written = finding.ranges.at(0).buffer.value_or(copyguard::MessageBuffer());
      EXPECT_EQ(written.object.name, "pool");
      raced.insert(written.offset / 4);
    }
    EXPECT_EQ(raced, touched[which]) << "access " << which;
  }
}

TEST_F(ShaderRaces, WithTheSourceOfAnImageCopyGoByItsBytes) {
  VkImage image = gpu.readyImage({.format = VK_FORMAT_R8_UNORM});
  const auto row = [&](uint32_t width) -> Step {
    return [=, this](VkCommandBuffer commands) {
      gpu.copyToImage(commands, {{staging.address, 0, 0, kColor, {}, {width, 1, 1}}}, image);
    };
  };
  expectOf(gpu, {write(staging, 2), row(8)}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {write(staging, 2), row(9)}, {kReadAfterWrite})[0], "they race for 1 bytes"));
}

TEST_F(ShaderRaces, MatchWhatRandomDispatchesRead) {
  constexpr uint32_t kWords = 1 << 18;
  const Buffer large = gpu.buffer(uint64_t{4} * kWords);
  Dice dice(22);
  for (int round = 0; round < roundsOf(150); ++round) {
    const uint32_t first = dice.below(kWords / 4) + 4;
    const uint32_t invocations = 1 + dice.below(dice.oneIn(2) ? 8 : 2000);
    const uint32_t rounds = 1 + dice.below(64);
    const uint32_t end = first + invocations * rounds;
    const uint32_t word = dice.among(std::array{first - 1, first, first + dice.below(end - first), end - 1, end});
    const Step one = [&](VkCommandBuffer commands) {
      gpu.copy(commands, {{staging.address, large.address + uint64_t{4} * word, 4}});
    };
    SCOPED_TRACE(round);
    expectOf(gpu, {one, use(user, {large.address, 0, first, invocations, rounds})},
             word >= first && word < end ? Ids{kReadAfterWrite} : Ids{});
  }
}

TEST_F(ShaderRaces, AreFoundAcrossSubmissionsUntilTheHostWaits) {
  submitOn(gpu.queue(), {readPage(user, 1)});
  expectOf(gpu, {copy}, {kWriteAfterRead});
  submitOn(gpu.queue(), {copy});
  expectOf(gpu, {readPage(user, 1)}, {kReadAfterWrite});
  expectOf(gpu, {copy}, {});
}

TEST_F(ShaderRaces, AreFoundAcrossTwoQueuesThatRunOneShader) {
  VkSemaphore done = gpu.timeline();
  for (const bool isOrdered : {false, true}) {
    submitOn(gpu.queue(0, 1), {readPage(user, 1)}, {.signals = {{done, isOrdered ? 2U : 1U}}});
    submitOn(gpu.queue(), {readPage(user, 3), copy}, {.waits = {{done, isOrdered ? 2U : 0U}}});
    gpu.idle();
    const auto heard = gpu.expect(isOrdered ? Ids{} : Ids{kWriteAfterRead});
    EXPECT_TRUE(isOrdered || mentions(heard[0], "No semaphore orders them"));
  }
}

TEST_F(ShaderRaces, AreFoundIfTwoQueuesStartOneShaderAtOnce) {
  VkSemaphore start = gpu.timeline();
  submitOn(gpu.queue(0, 1), {readPage(user, 1)}, {.waits = {{start, 1}}});
  submitOn(gpu.queue(), {readPage(user, 3), copy}, {.waits = {{start, 1}}});
  gpu.signal(start, 1);
  gpu.idle();
  const std::vector<Heard> heard = gpu.messages();
  ASSERT_EQ(heard.size(), 1U);
  EXPECT_TRUE(mentions(heard[0], "they race for 256 bytes at VkBuffer \"pool\" + 256"));
}

TEST_F(ShaderRaces, AreSaidToBeUncheckedIfOneCommandBufferRunsOnTwoQueues) {
  VkSemaphore start = gpu.timeline();
  VkCommandBuffer reader = recordSteps(gpu, {readPage(user, 3)}, gpu.begin(0, kSimultaneous));
  for (const uint32_t index : {0, 1}) {
    gpu.submit({.commands = {reader}, .waits = {{start, 1}}, .queue = gpu.queue(0, index)});
  }
  gpu.signal(start, 1);
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "submitted to two queues"));
  expectReads({readPage(user, 1)}, 1);
}

TEST_F(ShaderRaces, AreOfEachExecutionOfACommandBuffer) {
  for (const VkCommandBufferUsageFlags flags : {0U, kSimultaneous}) {
    VkCommandBuffer reader = recordSteps(gpu, {inSecondary(gpu, readPage(user, 1), flags)}, gpu.begin(0, flags));
    for (const uint64_t page : {1, 2, 1}) {
      gpu.submit({.commands = {recordSteps(gpu, {copyTo(page * kPageBytes)}), reader}, .second = page == 2});
      gpu.idle();
      gpu.expect(page == 1 ? Ids{kReadAfterWrite} : Ids{});
    }
  }
}

TEST_F(ShaderRaces, TellTwoExecutionsOfOneDispatchApart) {
  const Buffer arguments = gpu.buffer(16, kUsage);
  const auto groups = [&](uint32_t count) -> Step {
    return [=, this](VkCommandBuffer commands) {
      const std::array<uint32_t, 3> size{count, 1, 1};
      Barrier({VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT}, kClearWrites, arguments.handle).on(gpu)(commands);
      gpu.vk.CmdUpdateBuffer(commands, arguments.handle, 0, sizeof(size), size.data());
      Barrier(kClearWrites, {VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT},
              arguments.handle)
          .on(gpu)(commands);
    };
  };
  // One workgroup for each page.
  const Step reader = [&](VkCommandBuffer commands) {
    const app::WordUse how{pool.address, results.address, 0, 2 * kPageWords};
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, user);
    gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(how), &how);
    gpu.vk.CmdDispatchIndirect(commands, arguments.handle, 0);
  };
  const Step between = Barrier({kShaderReads.stages}, {kCopyWrites.stages}).on(gpu);
  const Step secondary = inSecondary(gpu, reader, kSimultaneous);
  VkCommandBuffer primary = recordSteps(gpu, {reader}, gpu.begin(0, kSimultaneous));
  for (const uint32_t second : {1, 2}) {
    const Ids expected = second == 2 ? Ids{kReadAfterWrite} : Ids{};
    expectOf(gpu, {groups(2), secondary, between, copy, groups(second), secondary}, expected);
    gpu.submit({.commands = {recordSteps(gpu, {groups(2)}), primary, recordSteps(gpu, {between, copy, groups(second)}),
                             primary}});
    gpu.idle();
    gpu.expect(expected);
  }
}

TEST_F(ShaderRaces, AreNotOfADispatchThatAPredicateDiscards) {
  const Buffer predicate = gpu.buffer(4, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
  const Step conditional = [&](VkCommandBuffer commands) {
    gpu.vk.CmdBeginConditionalRenderingEXT(
        commands, pointerTo(VkConditionalRenderingBeginInfoEXT{VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
                                                               nullptr, predicate.handle}));
    readPage(user, 1)(commands);
    gpu.vk.CmdEndConditionalRenderingEXT(commands);
  };
  expectOf(gpu, {copy, conditional}, {});
  predicate.data[0] = 1;
  expectOf(gpu, {copy, conditional}, {kReadAfterWrite});
}

TEST(Threads, CreateShadersAndRunThemOnTwoQueues) {
  constexpr uint32_t kThreads = 4;
  constexpr int kRounds = 5;
  Streaming app(simulated());
  Gpu& gpu = app.gpu;
  std::array<std::mutex, 2> queueLocks;
  const auto work = [&](uint32_t thread) {
    VkCommandBuffer commands = gpu.allocate(gpu.pool());
    const Step copy = [&](VkCommandBuffer to) {
      gpu.copy(to, {app.records.address + thread * sizeof(MemoryCopy), sizeof(MemoryCopy), sizeof(MemoryCopy)}, 1);
    };
    for (int round = 0; round < kRounds; ++round) {
      VkPipeline planner = gpu.pipeline(app::kPlanPagesOld, app.layout);
      const std::vector steps{app.bindAll(app.records), app.plan(planner, thread, 1, thread, 0), app.beforeCopy, copy};
      const app::Submission submission{.commands = {recordSteps(gpu, steps, gpu.begin(commands))},
                                       .fence = gpu.fence(),
                                       .queue = gpu.queue(0, thread % 2)};
      {
        const std::scoped_lock lock(queueLocks[thread % 2]);
        gpu.submit(submission);
      }
      gpu.vk.WaitForFences(gpu.device, 1, &submission.fence, VK_TRUE, UINT64_MAX);
      gpu.destroy(planner);
    }
  };
  {
    std::deque<std::jthread> threads;
    for (uint32_t thread = 0; thread < kThreads; ++thread) threads.emplace_back(work, thread);
  }
  for (const Heard& heard : gpu.expect(Ids(size_t{kThreads} * kRounds, memoryRecord("srcAddress-10958")))) {
    EXPECT_TRUE(mentions(heard, shaderLine("plan_pages.comp", "source")));
  }
}

TEST(ShaderRacesAsErrors, FollowValidateSync) {
  for (const char* mode : {"error", "off"}) {
    Streaming app({.settings = {{"validate_sync", mode}}});
    const bool isOn = mode[0] == 'e';
    const Step read = app.readPage(app.gpu.pipeline(app::kUseWordsAddress, app.layout), 0);
    EXPECT_EQ(expectOf(app.gpu, {app.copyTo(0), read}, isOn ? Ids{kReadAfterWrite} : Ids{})[0].isError, isOn);
  }
}

}  // namespace
}  // namespace test
