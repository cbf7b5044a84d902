// Allocations that are freed while a copy uses them, and every way in which a program may have seen that copy finish.
#include <thread>

#include "layer/annotated.h"
#include "layer/hazards.h"

namespace test {
namespace {

app::Options withSync(app::Options options, const char* mode) {
  options.settings["validate_sync"] = mode;
  return options;
}

// The verdicts are the same with the search for races and without it.
class FreedInUse : public testing::TestWithParam<const char*>, protected Annotated {
 protected:
  explicit FreedInUse(const app::Options& options = simulatedUnlessOnHardware())
      : Annotated(withSync(options, GetParam())) {}

  VkCommandBuffer upload(VkCommandBuffer commands) {
    gpu.copy(commands, {to(rock, 128), to(rock + 128, 128)});
    return commands;
  }

  // Returns once the device has finished, in a way that tells a program nothing.
  void runUnseen(VkCommandBuffer commands, app::Submission submission = {}) {
    const Buffer flag = gpu.buffer(4);
    VkCommandBuffer last = gpu.begin();
    gpu.vk.CmdFillBuffer(last, flag.handle, 0, 4, 1);
    submission.commands = {gpu.end(commands)};
    gpu.submit(submission);
    gpu.submit({.commands = {gpu.end(last)}});
    while (std::atomic_ref(*flag.data) == 0) std::this_thread::yield();
  }

  void expectOfFree(bool isEarly, int line = __builtin_LINE()) {
    copyguardFree(&guard, rock);
    copyguardAllocate(&guard, rock, 256, "rock");
    gpu.idle();
    gpu.expect(isEarly ? Ids{kFreedInUse} : Ids{}, __FILE__, line);
  }

  void submitHeldBack() { gpu.submit({.commands = {gpu.end(upload(gpu.begin()))}, .waits = {{gate, 1}}}); }

  Heard releaseAndExpect(const std::string& id) {
    gpu.signal(gate, 1);
    gpu.idle();
    return gpu.expect({id}).at(0);
  }

  void barrierToHost(VkCommandBuffer commands) const {
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                  VK_ACCESS_HOST_READ_BIT};
    gpu.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier,
                              0, nullptr, 0, nullptr);
  }

  VkSemaphore gate = gpu.timeline();
};

TEST_P(FreedInUse, IsOneFindingWithBothPlaces) {
  submitHeldBack();
  copyguardFree(&guard, rock);
  copyguardFree(&guard, tree);
  const Heard heard = releaseAndExpect(kFreedInUse);
  EXPECT_TRUE(heard.isError);
  for (const char* part : {"record 0 of 2 writes 128 bytes at VkBuffer \"pool\" + 1280, which the program gave up",
                           "allocation \"rock\" + 0 (256 bytes), which was freed.", "1 more record",
                           "\nThe allocation was made at:\n", "\nThe allocation was freed at:\n    #0 test::"}) {
    EXPECT_TRUE(mentions(heard, part));
  }
}

TEST_P(FreedInUse, EvenIfTheBytesAreAllocatedAgain) {
  submitHeldBack();
  copyguardFree(&guard, rock);
  copyguardAllocate(&guard, rock, 256, "successor");
  EXPECT_TRUE(mentions(releaseAndExpect(kFreedInUse), "allocation \"rock\""));
}

TEST_P(FreedInUse, ShrinkingCountsOnlyForTheBytesThatGo) {
  for (const uint64_t size : {256, 252}) {
    runUnseen(upload(gpu.begin()));
    copyguardFree(&guard, tree);
    copyguardResize(&guard, rock, 512);
    copyguardResize(&guard, rock, size);
    copyguardResize(&guard, rock, 256);
    copyguardAllocate(&guard, tree, 256, "tree");
    gpu.idle();
    for (const Heard& heard : gpu.expect(size == 256 ? Ids{} : Ids{kFreedInUse})) {
      EXPECT_TRUE(mentions(heard, "record 1 of 2"));
      EXPECT_TRUE(mentions(heard, "allocation \"rock\" + 128 (512 bytes), which was then shrunk."));
    }
  }
}

TEST_P(FreedInUse, AllocationThatHasGrownSince) {
  copyguardFree(&guard, tree);
  submitHeldBack();
  copyguardResize(&guard, rock, 512);
  copyguardFree(&guard, rock);
  releaseAndExpect(kFreedInUse);
}

TEST_P(FreedInUse, ResetIsOneFindingForAllAllocationsAndCopies) {
  for (const bool waits : {true, false, false}) {
    for (int batch = 0; batch < 2; ++batch) {
      VkCommandBuffer commands = gpu.begin();
      gpu.copy(commands, {to(rock, 4), to(tree, 4)});
      gpu.copy(commands, {to(tree + 4, 4)});
      gpu.barrier(commands);
      runUnseen(commands);
    }
    if (waits) gpu.idle();
    copyguardResetPool(&guard, pool.address + 1024);
    for (const uint64_t address : {rock, tree}) copyguardAllocate(&guard, address, 256, "part");
    gpu.idle();
    for (const Heard& heard : gpu.expect(waits ? Ids{} : Ids{kFreedInUse})) {
      for (const char* part : {"whose pool was reset.", "1 more record", "\nIts pool was reset at:\n    #0 test::"}) {
        EXPECT_TRUE(mentions(heard, part));
      }
    }
  }
}

TEST_P(FreedInUse, WarningAboutAResetDoesNotHideItsError) {
  VkCommandBuffer commands = upload(gpu.begin());
  barrierToHost(commands);
  gpu.barrier(commands);
  gpu.copy(commands, {to(tree, 4)});
  runUnseen(commands);
  copyguardResetPool(&guard, pool.address + 1024);
  gpu.idle();
  gpu.expect({kUnlessPolled, kFreedInUse});
}

TEST_P(FreedInUse, AllocationThatHoldsAPool) {
  copyguardDeclarePool(&guard, rock, 256);
  for (const uint64_t address : {rock, rock + 128}) copyguardAllocate(&guard, address, 128, "pebble");
  submitHeldBack();
  copyguardResetPool(&guard, pool.address + 1024);
  const Heard heard = releaseAndExpect(kFreedInUse);
  EXPECT_TRUE(mentions(heard, "\"pebble\" + 0 (128 bytes), whose pool ended with the allocation that it lay in."));
  EXPECT_TRUE(mentions(heard, "\nIts pool ended at:\n"));
}

TEST_P(FreedInUse, NotInAPoolThatIsDeclaredAfterTheSubmission) {
  runUnseen(upload(gpu.begin()));
  copyguardDeclarePool(&guard, rock, 256);
  copyguardAllocate(&guard, rock, 256, "pebble");
  copyguardFree(&guard, rock);
  gpu.idle();
  gpu.expect({});
}

TEST_P(FreedInUse, BufferWhoseAddressANewOneHasTaken) {
  submitHeldBack();
  gpu.destroy(pool.handle);
  const Buffer successor = gpu.bufferIn(pool.memory, 0, 4096);
  copyguardDeclarePool(&guard, successor.address, 4096);
  const Heard heard = releaseAndExpect(kFreedInUse);
  EXPECT_TRUE(mentions(heard, "VkBuffer \"pool\" + 1280"));
  EXPECT_TRUE(mentions(heard, "whose buffer was destroyed"));
  EXPECT_TRUE(mentions(heard, "\nThe buffer was destroyed at:\n"));
}

TEST_P(FreedInUse, BufferWhoseAddressIsLeftFreeGetsTheVuidAlone) {
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {to(rock, 4)});
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gate, 1}}});
  gpu.destroy(pool.handle);
  releaseAndExpect(memoryRecord("dstAddress-parameter"));
}

TEST_P(FreedInUse, MemoryThatIsFreedWithNoWait) {
  runUnseen(upload(gpu.begin()));
  gpu.destroy(pool.memory.handle);
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({kFreedInUse})[0], "whose buffer's memory was freed"));
}

TEST_P(FreedInUse, SourceOfAnImage) {
  VkCommandBuffer commands = gpu.begin();
  gpu.copyToImage(commands, {{rock, 0, 0, kColor, {}, {8, 8, 1}}}, gpu.readyImage());
  runUnseen(commands);
  expectOfFree(true);
}

TEST_P(FreedInUse, AllocationThatHoldsTheRecords) {
  const RecordRange records = gpu.store<MemoryCopy>({to(rock, 4)});
  copyguardDeclarePool(&guard, records.address, records.size);
  copyguardAllocate(&guard, records.address, records.size, "table");
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, records, 1);
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gate, 1}}});
  copyguardFree(&guard, records.address);
  EXPECT_TRUE(mentions(releaseAndExpect(kFreedInUse), "(): the call reads its records from 24 bytes"));
}

// It leaves its objects behind, so it runs with no leak check.
using FreedInUseAtExit = FreedInUse;

TEST_P(FreedInUseAtExit, IsFoundEvenIfTheProgramNeverWaits) {
  runUnseen(upload(gpu.begin()));
  copyguardFree(&guard, rock);
  gpu.closeDevice(false);
  gpu.expect({kFreedInUse});
}

TEST_P(FreedInUse, FenceShowsItsOwnBatchAndThoseBefore) {
  for (const bool isLater : {false, true}) {
    VkFence fence = gpu.fence();
    if (!isLater) gpu.submit({.fence = fence});
    runUnseen(upload(gpu.begin(0, kSimultaneous)));
    if (isLater) gpu.submit({.fence = fence});
    app::check(gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX));
    expectOfFree(!isLater);
  }
}

TEST_P(FreedInUse, AnotherQueueShowsItOnlyThroughASemaphore) {
  for (const uint64_t waitsFor : {0, 2}) {
    runUnseen(upload(gpu.begin()), {.signals = {{gate, waitsFor + 1}}});
    gpu.submit({.waits = {{gate, waitsFor + (waitsFor != 0 ? 1 : 0)}}, .queue = gpu.queue(0, 1)});
    app::check(gpu.vk.QueueWaitIdle(gpu.queue(0, 1)));
    expectOfFree(waitsFor == 0);
  }
}

TEST_P(FreedInUse, EventShowsTheCopiesBeforeIt) {
  for (const VkCommandBufferUsageFlags flags : {0U, kSimultaneous}) {
    for (const bool isAfter : {false, true}) {
      VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
      VkCommandBuffer commands = gpu.begin(0, flags);
      if (isAfter) upload(commands);
      gpu.vk.CmdSetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
      runUnseen(isAfter ? commands : upload(commands));
      ASSERT_EQ(gpu.vk.GetEventStatus(gpu.device, event), VK_EVENT_SET);
      expectOfFree(!isAfter);
    }
  }
}

TEST_P(FreedInUse, TimestampOfAnEarlierFrameShowsNothing) {
  VkQueryPool queries = gpu.make(gpu.vk.CreateQueryPool, gpu.vk.DestroyQueryPool,
                                 {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 2});
  const auto stamped = [&](VkCommandBuffer commands, uint32_t query) {
    gpu.vk.CmdResetQueryPool(commands, queries, query, 1);
    gpu.vk.CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, queries, query);
    return commands;
  };
  for (const uint32_t read : {0, 1}) {
    runUnseen(stamped(gpu.begin(), 0));
    runUnseen(stamped(upload(gpu.begin()), 1));
    uint32_t ticks = 0;
    app::check(gpu.vk.GetQueryPoolResults(gpu.device, queries, read, 1, 4, &ticks, 4, VK_QUERY_RESULT_WAIT_BIT));
    expectOfFree(read == 0);
  }
}

TEST_P(FreedInUse, IsAWarningAtAnySpeedIfTheHostCouldHavePolled) {
  VkCommandBuffer commands = upload(gpu.begin());
  barrierToHost(commands);
  runUnseen(commands);
  copyguardFree(&guard, rock);
  gpu.idle();
  const Heard heard = gpu.expect({kUnlessPolled}).at(0);
  EXPECT_FALSE(heard.isError);
  EXPECT_TRUE(mentions(heard, "allocation \"rock\" + 0 (256 bytes), which was freed."));
  EXPECT_TRUE(mentions(heard, "host_polls_memory=false, and this becomes ERROR-Copyguard-freed-in-use"));

  copyguardAllocate(&guard, rock, 256, "rock");
  gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
  copyguardFree(&guard, rock);
  releaseAndExpect(kUnlessPolled);

  copyguardAllocate(&guard, rock, 256, "rock");
  gpu.submit({.commands = {commands}});
  gpu.idle();
  expectOfFree(false);
}

TEST_P(FreedInUse, SubpassDependencyToTheHostCountsAsSuchABarrier) {
  for (const VkPipelineStageFlags stage : {VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT}) {
    const VkSubpassDescription subpass{};
    const VkSubpassDependency dependency{0, VK_SUBPASS_EXTERNAL, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT, stage};
    VkRenderPass pass =
        gpu.make(gpu.vk.CreateRenderPass, gpu.vk.DestroyRenderPass,
                 {.subpassCount = 1, .pSubpasses = &subpass, .dependencyCount = 1, .pDependencies = &dependency});
    VkFramebuffer target = gpu.make(gpu.vk.CreateFramebuffer, gpu.vk.DestroyFramebuffer,
                                    {.renderPass = pass, .width = 1, .height = 1, .layers = 1});
    const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, target, {{}, {1, 1}}};
    VkCommandBuffer commands = upload(gpu.begin());
    gpu.barrier(commands);
    gpu.vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    gpu.vk.CmdEndRenderPass(commands);
    runUnseen(commands);
    copyguardFree(&guard, rock);
    copyguardAllocate(&guard, rock, 256, "rock");
    gpu.idle();
    gpu.expect({stage == VK_PIPELINE_STAGE_HOST_BIT ? kUnlessPolled : kFreedInUse});
  }
}

TEST_P(FreedInUse, EachBarrierToTheHostCountsForAllBatchesBeforeIt) {
  for (const uint64_t offset : {0, 4, 8, 12, 16}) {
    VkCommandBuffer commands = gpu.begin();
    if (offset % 8 != 0) barrierToHost(commands);
    gpu.copy(commands, {to(rock + offset, 4)});
    runUnseen(commands);
  }
  copyguardFree(&guard, rock);
  gpu.idle();
  gpu.expect({kUnlessPolled, kUnlessPolled, kUnlessPolled, kFreedInUse, kFreedInUse});
}

TEST_P(FreedInUse, IsCertainIfTheBarrierToTheHostIsSubmittedAfterIt) {
  runUnseen(upload(gpu.begin()));
  copyguardFree(&guard, rock);
  VkCommandBuffer later = gpu.begin();
  barrierToHost(later);
  gpu.run(later);
  gpu.expect({kFreedInUse});
}

TEST_P(FreedInUse, IsFoundPastAFailedSubmission) {
  runUnseen(upload(gpu.begin()));
  knobs().failsSubmits = true;
  EXPECT_ANY_THROW(gpu.submit({}));
  knobs().failsSubmits = false;
  expectOfFree(true);
}

class FreedInUseWithoutPolls : public FreedInUse {
 protected:
  FreedInUseWithoutPolls() : FreedInUse(simulated({.settings = {{"host_polls_memory", "false"}}})) {}
};

TEST_P(FreedInUseWithoutPolls, IsCertainAtAnySpeed) {
  VkCommandBuffer commands = upload(gpu.begin());
  barrierToHost(commands);
  runUnseen(commands, {.signals = {{gpu.exportedTimeline(), 1}}});
  expectOfFree(true);
  gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
  copyguardFree(&guard, rock);
  releaseAndExpect(kFreedInUse);
}

class FreedInUseWithPolls : public FreedInUse {
 protected:
  FreedInUseWithPolls() : FreedInUse(simulated({.settings = {{"host_polls_memory", "true"}}})) {}
};

TEST_P(FreedInUseWithPolls, BarrierToTheHostMayHaveShownItOnceItIsReached) {
  VkCommandBuffer commands = upload(gpu.begin());
  barrierToHost(commands);
  runUnseen(commands);
  expectOfFree(false);

  gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
  copyguardFree(&guard, rock);
  releaseAndExpect(kFreedInUse);
}

TEST_P(FreedInUseWithPolls, ExportedSemaphoreMayHaveShownIt) {
  runUnseen(upload(gpu.begin()), {.signals = {{gpu.exportedTimeline(), 1}}});
  expectOfFree(false);
}

TEST_P(FreedInUse, TooManyUnseenBatchesAreSaidAtAFree) {
  VkCommandBuffer commands = upload(gpu.begin(0, kSimultaneous));
  gpu.barrier(commands);
  gpu.end(commands);
  for (const bool waits : {true, false}) {
    for (int i = 0; i < 300; ++i) gpu.submit({.commands = {commands}});
    runUnseen(gpu.begin());
    gpu.submit({});
    if (waits) gpu.idle();
    copyguardResize(&guard, tree, 512);
    gpu.expect({});
    copyguardFree(&guard, tree);
    copyguardAllocate(&guard, tree, 256, "tree");
    gpu.idle();
    gpu.expect(waits ? Ids{} : Ids{kUnchecked});
  }
}

class FreedInUseOnTheHost : public FreedInUse {
 protected:
  FreedInUseOnTheHost() : FreedInUse(optionsFor({false, true})) {}
};

TEST_P(FreedInUseOnTheHost, IsFoundToo) {
  runUnseen(upload(gpu.begin()));
  expectOfFree(true);
}

auto syncModes() { return testing::Values("warn", "off"); }
constexpr auto kModeName = [](const auto& mode) { return std::string(mode.param); };
INSTANTIATE_TEST_SUITE_P(, FreedInUse, syncModes(), kModeName);
INSTANTIATE_TEST_SUITE_P(, FreedInUseAtExit, syncModes(), kModeName);
INSTANTIATE_TEST_SUITE_P(, FreedInUseWithoutPolls, syncModes(), kModeName);
INSTANTIATE_TEST_SUITE_P(, FreedInUseWithPolls, syncModes(), kModeName);
INSTANTIATE_TEST_SUITE_P(, FreedInUseOnTheHost, syncModes(), kModeName);

// Each frame takes slots of a pool, and gives them back once it has waited for that frame.
void streamFrames(
    Gpu& gpu, int frames, uint32_t inFlight, uint32_t keptFor,
    const std::function<void(int)>& afterFrame = [](int) {}) {
  constexpr uint64_t kSlots = 80;
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(64);
  const Buffer pool = gpu.buffer((inFlight + 1) * kSlots * 64);
  copyguardDeclarePool(&guard, pool.address, pool.size);
  const auto slotsOf = [&](int frame) {
    std::vector<MemoryCopy> records;
    for (uint64_t i = 0; i < kSlots; ++i) {
      records.push_back({staging.address, pool.address + 64 * (i * (inFlight + 1) + frame % (inFlight + 1)), 64});
    }
    return records;
  };
  std::vector<std::pair<VkCommandBuffer, RecordRange>> ring;
  for (uint32_t i = 0; i <= inFlight; ++i) {
    ring.emplace_back(gpu.allocate(gpu.pool()), gpu.store(slotsOf(static_cast<int>(i))));
  }
  VkSemaphore done = gpu.timeline();
  for (int frame = 0; frame < frames; ++frame) {
    if (std::cmp_greater_equal(frame, inFlight)) gpu.wait(done, frame - inFlight + 1);
    if (std::cmp_greater_equal(frame, keptFor)) {
      for (const MemoryCopy& old : slotsOf(frame - static_cast<int>(keptFor))) copyguardFree(&guard, old.dstAddress);
    }
    for (const MemoryCopy& record : slotsOf(frame)) copyguardAllocate(&guard, record.dstAddress, 64, "slot");
    const auto& [commands, records] = ring[frame % ring.size()];
    gpu.copy(gpu.begin(commands), records, kSlots);
    gpu.submit({.commands = {gpu.end(commands)}, .signals = {{done, frame + uint64_t{1}}}});
    afterFrame(frame);
  }
  gpu.idle();
}

TEST(ValidPrograms, FramesInFlightThatFreeInTime) {
  Gpu gpu;
  streamFrames(gpu, 20, 3, 3);
}

TEST(FramesInFlight, ThatFreeOneFrameEarlyAreNamedEachTime) {
  Gpu gpu({.settings = {{"duplicate_message_limit", "0"}}});
  streamFrames(gpu, 6, 3, 2);
  gpu.expect(Ids(40, kFreedInUse));
}

TEST(Soak, AnnotatedFramesNeedNoMoreMemory) {
  Gpu gpu(simulated());
  constexpr int kFrames = 6000;
  std::array<int64_t, 2> mostOfHalf{};
  streamFrames(gpu, kFrames, 3, 3, [&](int frame) {
    int64_t& most = mostOfHalf.at(2 * frame / kFrames);
    most = std::max<int64_t>(most, sim::knobsAndCounters().allocatedBytes);
  });
  EXPECT_EQ(mostOfHalf[1], mostOfHalf[0]);
}

TEST(Threads, AnnotateWhileOthersSubmit) {
  Gpu gpu;
  const CopyguardDevice guard = gpu.annotations();
  const Buffer shared = gpu.buffer(1 << 16);
  copyguardDeclarePool(&guard, shared.address, shared.size);
  std::vector<std::jthread> threads;
  for (uint64_t own = 0; own < 2; ++own) {
    threads.emplace_back([&, own](const std::stop_token& stop) {
      // On a slow machine, endless rounds would make more frees during one frame than the layer remembers.
      for (int round = 0; round < 4000 && !stop.stop_requested(); ++round) {
        for (uint64_t i = 0; i < 200; ++i) copyguardAllocate(&guard, shared.address + 32 * i + 16 * own, 16, "busy");
        for (uint64_t i = 0; i < 200; ++i) copyguardFree(&guard, shared.address + 32 * i + 16 * own);
        std::this_thread::yield();
      }
    });
  }
  streamFrames(gpu, 50, 2, 2);
}

}  // namespace
}  // namespace test
