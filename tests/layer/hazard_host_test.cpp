// What the host has seen finish orders its later submissions, and what it cannot have seen does not.
#include <thread>

#include "layer/hazards.h"
#include "layer/headless.h"

namespace test {
namespace {

class HazardHost : public testing::Test {
 protected:
  explicit HazardHost(app::Options options = simulated()) : gpu(std::move(options)) {
    vk.ResetQueryPool(gpu.device, timestamps, 0, 4);
  }

  Step stamp(uint32_t query, VkPipelineStageFlags2 stage = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT) {
    return [=, this](VkCommandBuffer commands) { vk.CmdWriteTimestamp2(commands, stage, timestamps, query); };
  }

  void read(uint32_t query) const {
    uint32_t time = 0;
    app::check(vk.GetQueryPoolResults(gpu.device, timestamps, query, 1, 4, &time, 4, VK_QUERY_RESULT_WAIT_BIT));
  }

  void waitForAny(const std::vector<VkFence>& fences) const {
    app::check(vk.WaitForFences(gpu.device, static_cast<uint32_t>(fences.size()), fences.data(), VK_FALSE, UINT64_MAX));
  }

  VkFence signalledFence() {
    return gpu.make(vk.CreateFence, vk.DestroyFence, {.flags = VK_FENCE_CREATE_SIGNALED_BIT});
  }

  void submit(const std::vector<Step>& steps, app::Submission submission = {}) {
    submission.commands = {recordSteps(gpu, steps)};
    gpu.submit(submission);
  }

  // Queue A waits for a value that queue B signals later, so B's write comes before A's read.
  void expectOrderedPast(const std::function<void(VkFence ofWaitingBatch)>& hostLooks) {
    VkSemaphore counter = gpu.timeline();
    VkFence fence = gpu.fence();
    submit({stamp(1)}, {.waits = {{counter, 3}}, .fence = fence});
    hostLooks(fence);
    submit({write}, {.signals = {{counter, 5}}, .queue = gpu.queue(0, 1)});
    expectOf(gpu, {readWritten}, {});
    vk.ResetQueryPool(gpu.device, timestamps, 1, 1);
  }

  // Keeps the queue from going on, though its batch is ready. The host sets the event after the test has submitted all.
  Step stall() {
    return [this](VkCommandBuffer commands) {
      Barrier({VK_PIPELINE_STAGE_2_HOST_BIT}, {VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT})
          .inFirstGeneration(gpu, {gate})(commands);
    };
  }

  void finishStalled(Ids ids, int line = __builtin_LINE()) {
    app::check(vk.SetEvent(gpu.device, gate));
    gpu.idle();
    app::check(vk.ResetEvent(gpu.device, gate));
    gpu.expect(std::move(ids), __FILE__, line);
  }

  Gpu gpu;
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Buffer source = gpu.source(64);
  const Buffer written = gpu.buffer(64);
  const Buffer elsewhere = gpu.buffer(64);
  VkQueryPool timestamps =
      gpu.make(vk.CreateQueryPool, vk.DestroyQueryPool, {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 4});
  VkEvent gate = gpu.make(vk.CreateEvent, vk.DestroyEvent, {});
  const Step write = [this](VkCommandBuffer commands) { gpu.copy(commands, {{source.address, written.address, 64}}); };
  const Step readWritten = [this](VkCommandBuffer commands) {
    gpu.copy(commands, {{written.address, elsewhere.address, 64}});
  };
};

TEST_F(HazardHost, NothingShowsABatchThatIsStillWaiting) {
  submit({stamp(0)});
  expectOrderedPast([&](VkFence) { read(0); });
  expectOrderedPast([&](VkFence) {
    std::array<uint32_t, 2> times{};
    EXPECT_EQ(vk.GetQueryPoolResults(gpu.device, timestamps, 0, 2, 8, times.data(), 4, 0), VK_NOT_READY);
  });
  expectOrderedPast([&](VkFence fence) { waitForAny({fence, signalledFence()}); });
  EXPECT_EQ(elsewhere.bytes(), source.bytes());
}

TEST_F(HazardHost, ATimestampShowsWhatCameBeforeItAtItsStage) {
  submit({write, stamp(0)});
  read(0);
  expectOf(gpu, {write}, {});
  submit({stamp(1), write});
  read(1);
  expectOf(gpu, {write}, {kWriteAfterWrite});
  submit({write, stamp(2, VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT)});
  read(2);
  expectOf(gpu, {write}, {kWriteAfterWrite});
}

TEST_F(HazardHost, ATimestampOfAFinishedFrameShowsNoLaterFrame) {
  submit({stamp(0)});
  submit({write, stamp(1)});
  read(0);
  expectOf(gpu, {write, stamp(2)}, {kWriteAfterWrite});
}

TEST_F(HazardHost, AWaitForAnyShowsWhatAllThatAreSignalledShow) {
  const std::array fences{gpu.fence(), gpu.fence(), gpu.fence()};
  submit({write}, {.fence = fences[0]});
  waitForAny({fences[0], signalledFence()});
  expectOf(gpu, {write}, {kWriteAfterWrite});
  submit({write}, {.fence = fences[1]});
  waitForAny({fences[1], fences[2]});
  expectOf(gpu, {write}, {});

  const std::array counters{gpu.timeline(), gpu.timeline()};
  for (const uint64_t other : {0, 1}) {
    const std::array<uint64_t, 2> values{other + 1, other};
    submit({write}, {.signals = {{counters[0], values[0]}}});
    const VkSemaphoreWaitInfo info{
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, VK_SEMAPHORE_WAIT_ANY_BIT, 2, counters.data(), values.data()};
    app::check(vk.WaitSemaphores(gpu.device, &info, UINT64_MAX));
    expectOf(gpu, {write}, other == 0 ? Ids{kWriteAfterWrite} : Ids{});
  }
}

TEST_F(HazardHost, AnEventShowsAsMuchWhenItIsResetAsWhenItIsSet) {
  const Step refill = [&](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, source.handle, 0, 64, 0); };
  for (const VkResult awaited : {VK_EVENT_SET, VK_EVENT_RESET}) {
    for (const bool isAfterCopy : {true, false}) {
      VkEvent event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {});
      if (awaited == VK_EVENT_RESET) app::check(vk.SetEvent(gpu.device, event));
      const Step change = [&](VkCommandBuffer commands) {
        (awaited == VK_EVENT_SET ? vk.CmdSetEvent : vk.CmdResetEvent)(commands, event, VK_PIPELINE_STAGE_TRANSFER_BIT);
      };
      submit(isAfterCopy ? std::vector{write, change} : std::vector{change, write});
      while (vk.GetEventStatus(gpu.device, event) != awaited) std::this_thread::yield();
      expectOf(gpu, {refill}, isAfterCopy ? Ids{} : Ids{kWriteAfterRead});
    }
  }
}

TEST_F(HazardHost, ATimelineThatOthersMaySignalShowsOnlyItsOwnSignalsUpToItsValue) {
  VkSemaphore exported = gpu.exportedTimeline();
  VkSemaphore ofSleep = gpu.timeline();
  const VkLatencySleepInfoNV sleep{VK_STRUCTURE_TYPE_LATENCY_SLEEP_INFO_NV, nullptr, ofSleep, 1};
  app::check(vk.LatencySleepNV(gpu.device, VK_NULL_HANDLE, &sleep));
  for (VkSemaphore semaphore : {exported, ofSleep}) {
    submit({write});
    uint64_t value = 0;
    app::check(vk.GetSemaphoreCounterValue(gpu.device, semaphore, &value));
    expectOf(gpu, {write}, {kWriteAfterWrite});

    submit({write});
    gpu.signalFromOutside(semaphore, 1);
    gpu.wait(semaphore, 1);
    expectOf(gpu, {write}, {kWriteAfterWrite});

    submit({write}, {.signals = {{semaphore, 5}}});
    gpu.wait(semaphore, 3);
    expectOf(gpu, {write}, {});
  }
}

// By the value of host_polls_memory.
class HazardUnseenWait : public HazardHost, public testing::WithParamInterface<std::string> {
 protected:
  HazardUnseenWait()
      : HazardHost(simulated({.settings = {{"host_polls_memory", GetParam()}, {"validate_sync", "error"}}})) {}

  // The first frame has either finished when the second is submitted, or not even started.
  void expectOfTwoFrames(std::vector<Step> first, const app::Submission& how) {
    for (const bool isHostSlow : {true, false}) {
      SCOPED_TRACE(isHostSlow);
      std::memset(written.data, 0, written.size);
      if (!isHostSlow) first.insert(first.begin(), stall());
      app::Submission submission = how;
      for (app::Point& signal : submission.signals) signal.value = isHostSlow ? 1 : 2;
      submit(first, submission);
      if (isHostSlow) pollUntilEqual(written, source);
      submit({write});
      app::check(vk.SetEvent(gpu.device, gate));
      gpu.idle();
      app::check(vk.ResetEvent(gpu.device, gate));
      const Heard heard = gpu.expect({GetParam() == "false" ? kWriteAfterWrite : kUnlessPolled}).at(0);
      EXPECT_EQ(heard.isError, GetParam() == "false");
      EXPECT_TRUE(heard.isError ||
                  mentions(heard, "host_polls_memory=false, and this becomes SYNC-HAZARD-WRITE-AFTER-WRITE"));
    }
  }

  const Step toHost = Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT}).on(gpu);
};

INSTANTIATE_TEST_SUITE_P(, HazardUnseenWait, testing::Values("unknown", "false"));

TEST_P(HazardUnseenWait, ABarrierToTheHostGivesOneVerdictAtAnySpeed) { expectOfTwoFrames({write, toHost}, {}); }

TEST_P(HazardUnseenWait, AnExportedSemaphoreGivesOneVerdictAtAnySpeed) {
  expectOfTwoFrames({write}, {.signals = {{gpu.exportedTimeline()}}});
}

TEST_P(HazardUnseenWait, ARaceThatNoPollCouldMendIsCertain) {
  expectOf(gpu, {write, toHost, write}, {kWriteAfterWrite});
  submit({toHost, write});
  expectOf(gpu, {write}, {kWriteAfterWrite});
  const std::array commands{recordSteps(gpu, {write, toHost}), recordSteps(gpu, {write})};
  std::array<VkSubmitInfo, 2> batches{};
  for (const size_t i : {0, 1}) {
    batches[i] = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands[i]};
  }
  app::check(vk.QueueSubmit(gpu.queue(), 2, batches.data(), VK_NULL_HANDLE));
  gpu.idle();
  gpu.expect({kWriteAfterWrite});
}

TEST_P(HazardUnseenWait, AWaitLeavesNothingToSay) {
  submit({write, toHost});
  gpu.idle();
  expectOf(gpu, {write}, {});
}

class HazardPollingHost : public HazardHost {
 protected:
  HazardPollingHost() : HazardHost(simulated({.settings = {{"host_polls_memory", "true"}}})) {}
};

TEST_F(HazardPollingHost, ABarrierToTheHostShowsOnlyWhatTheDeviceHasDone) {
  const Step toHost = Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT}).on(gpu);
  // Until the first copy, nothing is added to a command buffer.
  expectOf(gpu, {write}, {});
  for (const Step& atEnd : {toHost, inSecondary(gpu, toHost)}) {
    VkCommandBuffer frame = recordSteps(gpu, {write, stall(), atEnd});
    for (int twice = 0; twice < 2; ++twice) {
      std::memset(written.data, 0, written.size);
      gpu.submit({.commands = {frame}});
      pollUntilEqual(written, source);
      submit({write});
      finishStalled({kWriteAfterWrite});
    }
  }

  const Step setFlag = [&](VkCommandBuffer commands) {
    vk.CmdFillBuffer(commands, elsewhere.handle, 0, 4, source.word(0));
  };
  submit({write, toHost, setFlag});
  pollUntilEqual(elsewhere, source);
  expectOf(gpu, {write}, {});
}

TEST_F(HazardPollingHost, AnExportedSemaphoreShowsOnlyWhatTheDeviceHasStarted) {
  submit({write}, {.signals = {{gpu.exportedTimeline(), 1}}});
  pollUntilEqual(written, source);
  expectOf(gpu, {write}, {});
  submit({stall(), write}, {.signals = {{gpu.exportedTimeline(), 1}}});
  submit({write});
  finishStalled({kWriteAfterWrite});
}

class HazardPresent : public HazardHost {
 protected:
  HazardPresent() : HazardHost(HeadlessSwapchain::options()) {}

  // Submits the steps and the image's last transition, and presents it.
  void present(uint32_t index, std::vector<Step> steps, std::vector<app::Point> waits = {},
               Scope drawing = {kColorWrites.stages}) {
    VkImageMemoryBarrier barrier =
        app::imageBarrier(images[index], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    std::tie(barrier.srcAccessMask, barrier.dstAccessMask) = std::pair(static_cast<VkFlags>(drawing.access), 0);
    steps.emplace_back([&](VkCommandBuffer commands) {
      vk.CmdPipelineBarrier(commands, static_cast<VkFlags>(drawing.stages), VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, 0, 0,
                            nullptr, 0, nullptr, 1, &barrier);
    });
    VkSemaphore drawn = gpu.make(vk.CreateSemaphore, vk.DestroySemaphore, {});
    submit(steps, {.waits = std::move(waits), .signals = {{drawn}}});
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &drawn, 1, &swapchain, &index};
    app::check(vk.QueuePresentKHR(gpu.queue(), &info));
  }

  // Acquires an image, which the steps for it wait for at the stages of `drawing`.
  void frame(const std::function<std::vector<Step>(VkImage)>& stepsFor, Scope drawing) {
    VkSemaphore acquired = gpu.make(vk.CreateSemaphore, vk.DestroySemaphore, {});
    uint32_t index = 0;
    app::check(vk.AcquireNextImageKHR(gpu.device, swapchain, UINT64_MAX, acquired, VK_NULL_HANDLE, &index));
    present(index, stepsFor(images[index]), {{acquired, 0, drawing.stages}}, drawing);
  }

  const HeadlessSwapchain headless{gpu};
  VkSwapchainKHR swapchain = headless.handle;
  const std::vector<VkImage> images = headless.images();
};

TEST_F(HazardPresent, OrdersNoLaterFrame) {
  for (int twice = 0; twice < 2; ++twice) frame([&](VkImage) { return std::vector{write}; }, {kColorWrites.stages});
  gpu.idle();
  gpu.expect({kWriteAfterWrite});
}

// The program never waits on the host, so only the semaphore of the acquire orders two uploads to one image.
TEST_F(HazardPresent, AnAcquiredImageFollowsItsLastPresentation) {
  constexpr Scope kTransfers{VK_PIPELINE_STAGE_2_TRANSFER_BIT, kCopyWrites.access};
  const auto upload = [&](VkImage image) -> std::vector<Step> {
    return {Barrier({kTransfers.stages}, kTransfers, image, VK_IMAGE_LAYOUT_UNDEFINED).on(gpu),
            [this, image](VkCommandBuffer commands) {
              gpu.copyToImage(commands, {{source.address, 0, 0, kColor, {}, {4, 4, 1}}}, image);
            }};
  };
  for (size_t i = 0; i < 3 * images.size(); ++i) frame(upload, kTransfers);
  gpu.idle();
  gpu.expect({});
}

TEST_F(HazardPresent, AnAcquiresFenceShowsOnlyWhatThatImageWaitedFor) {
  std::map<uint32_t, VkFence> held;
  const auto acquireAll = [&] {
    while (held.size() < images.size()) {
      VkFence fence = gpu.fence();
      uint32_t index = 0;
      app::check(vk.AcquireNextImageKHR(gpu.device, swapchain, 10'000'000'000, VK_NULL_HANDLE, fence, &index));
      held[index] = fence;
    }
  };
  acquireAll();
  for (const uint32_t awaited : {0, 1}) {
    for (const uint32_t index : {0, 1}) waitForAny({held.extract(index).mapped()});
    present(0, {});
    present(1, {write});
    acquireAll();
    waitForAny({held[awaited]});
    expectOf(gpu, {write}, awaited == 1 ? Ids{} : Ids{kWriteAfterWrite});
  }
}

}  // namespace
}  // namespace test
