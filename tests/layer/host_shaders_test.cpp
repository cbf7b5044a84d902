// check_host beside shaders that store through addresses, with three frames in flight.
#include <thread>

#include "layer/host_ring.h"

namespace test {
namespace {

// Whether the device or the host is the slower, and whether check_shaders helps.
using Pace = std::tuple<bool, bool>;

class HostBesideShaders : public testing::TestWithParam<Pace>, public HostRing {
 protected:
  // More than the submissions that wait for the device at the start.
  static constexpr uint32_t kFrames = 60;
  static constexpr uint32_t kLateFrame = 44;

  HostBesideShaders()
      : HostRing(withSetting("check_host", "true",
                             withSetting("check_shaders", std::get<1>(GetParam()) ? "true" : "false"))) {}

  // `frameOf` does the host's writes, and returns the frame's commands.
  void run(uint32_t frames, const std::function<std::vector<Step>(uint32_t)>& frameOf) {
    constexpr uint32_t kInFlight = 3;
    const bool isDeviceSlow = std::get<0>(GetParam());
    VkSemaphore done = gpu.timeline();
    for (uint32_t frame = 0; frame < frames; ++frame) {
      if (frame >= kInFlight) gpu.wait(done, frame + 1 - kInFlight);
      std::vector<Step> steps = frameOf(frame);
      steps.insert(steps.begin(), isDeviceSlow ? work() : store(scratch, 0, 16));
      submit(steps, {.signals = {{done, frame + 1}}});
      if (!isDeviceSlow) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    gpu.idle();
  }

  // Expects one kind of finding, and returns how many there were.
  size_t countOf(const char* id) {
    const std::vector<Heard> heard = gpu.messages();
    for (const Heard& each : heard) EXPECT_EQ(each.id, id) << each.text;
    return heard.size();
  }

  std::vector<Step> upload(uint32_t slot, uint32_t frame) {
    prepare(slot, frame);
    return {copy(slot)};
  }
};

TEST_P(HostBesideShaders, ARingWithASlotForEachFrameIsSilent) {
  run(kFrames, [&](uint32_t frame) { return upload(frame % 3, frame); });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, ARingThatIsASlotShortIsNamedAtOnce) {
  run(6, [&](uint32_t frame) { return upload(frame % 2, frame); });
  EXPECT_EQ(countOf(kWriteAfterRead), 4);
}

TEST_P(HostBesideShaders, OneSlotThatIsReusedEarlyIsNamedLateInTheRun) {
  run(kFrames + 10, [&](uint32_t frame) { return upload((frame < kLateFrame ? frame : frame - 1) % 3, frame); });
  EXPECT_EQ(countOf(kWriteAfterRead), 1);
}

TEST_P(HostBesideShaders, ARingThatWrapsWhileRecordingIsNamedLateInTheRun) {
  run(kFrames + 10, [&](uint32_t frame) -> std::vector<Step> {
    std::vector<Step> steps = upload(frame % 3, frame);
    if (frame == kLateFrame) steps.insert(steps.end(), {[=, this](auto) { stage(frame % 3, 200); }, copy(frame % 3)});
    return steps;
  });
  EXPECT_EQ(countOf(kOverwritten), 1);
}

TEST_P(HostBesideShaders, AShaderMayWriteRecordsBeforeTheCopyOrAfterIt) {
  run(kFrames, [&](uint32_t frame) {
    return std::vector{plan(frame % kSlots), copy(0), plan((frame + 2) % kSlots), copy(0), plan(0, 4 * (frame % 8))};
  });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, AShaderMayBeginToWriteLateInTheRun) {
  run(kFrames + 10,
      [&](uint32_t frame) { return std::vector{plan(1, frame < kLateFrame ? 0 : 4 * (frame % 8)), copy(0)}; });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, AShaderMayBeginToPatchWhatTheHostStages) {
  run(kFrames + 10, [&](uint32_t frame) {
    std::vector<Step> steps = upload(frame % 3, frame);
    if (frame >= kLateFrame) steps.insert(steps.begin(), store(staging, frame % 3 * kSlotBytes / 4, 8));
    return steps;
  });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, AShaderAndTheHostMayTakeTurnsInOneRing) {
  run(2 * kFrames, [&](uint32_t frame) {
    if (frame != kLateFrame && frame != kLateFrame + 31) return upload(frame % 3, frame);
    list(frame % 3, frame % 3, 0);
    return std::vector{store(staging, frame % 3 * kSlotBytes / 4, kSlotBytes / 4), copy(frame % 3)};
  });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, AShaderMayWriteInASubmissionOfItsOwn) {
  run(kFrames, [&](uint32_t frame) {
    submit({plan(frame % kSlots)});
    return std::vector{copy(0)};
  });
  gpu.closeDevice();
  gpu.expect({});
}

TEST_P(HostBesideShaders, TheHostMayStageForRecordsThatAShaderWrites) {
  const auto frames = [&](uint32_t slots) {
    run(6, [&](uint32_t frame) {
      stage(frame % slots, frame);
      return std::vector{plan(frame % slots), copy(0)};
    });
    return countOf(kWriteAfterRead);
  };
  EXPECT_EQ(frames(3), 0);
  EXPECT_EQ(frames(2), 4);
}

TEST(Threads, EachHaveASlotOfTheRingBesideShaders) {
  HostRing ring(withSetting("check_host", "true", withSetting("check_uninitialized")));
  Gpu& gpu = ring.gpu;
  const Step shader = ring.store(ring.scratch, 0, 4);
  std::mutex queue;
  std::vector<std::jthread> threads;
  for (uint32_t slot = 0; slot < 2; ++slot) {
    threads.emplace_back([&, slot, commands = gpu.allocate(gpu.pool()), done = gpu.timeline()] {
      for (uint32_t frame = 1; frame <= 30; ++frame) {
        ring.stage(slot, frame);
        ring.list(slot, slot, slot);
        gpu.destroy(gpu.memory(256).handle);
        recordSteps(gpu, {shader, ring.copy(slot)}, gpu.begin(commands));
        std::unique_lock lock(queue);
        gpu.submit({.commands = {commands}, .signals = {{done, frame}}});
        lock.unlock();
        gpu.wait(done, frame);
      }
    });
  }
  threads.clear();
  ring.finish({});
  EXPECT_EQ(ring.pool.bytes(0, 2 * HostRing::kSlotBytes), ring.staging.bytes(0, 2 * HostRing::kSlotBytes));
}

INSTANTIATE_TEST_SUITE_P(HostFrames, HostBesideShaders, testing::Combine(testing::Bool(), testing::Bool()),
                         [](const testing::TestParamInfo<Pace>& pace) {
                           return std::string(std::get<0>(pace.param) ? "SlowDevice" : "SlowHost") +
                                  (std::get<1>(pace.param) ? "Observed" : "");
                         });

}  // namespace
}  // namespace test
