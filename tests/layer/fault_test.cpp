// Failed allocations, limits, device loss, and drivers that copy wrongly.
#include <malloc.h>

#include <algorithm>

#include "layer/hazards.h"

namespace test {
namespace {

constexpr const char* kDriverFault = "DRIVER-Copyguard-copy-mismatch";

// Fails the layer's n-th creation. Returns whether it got that far.
bool runWithFailure(const char* engine, int n, bool keepsFailing) {
  sim::Control& control = sim::knobsAndCounters();
  const bool onHost = engine == std::string_view("host");
  Gpu gpu(simulated({.settings = {{"engine", engine}, {"on_error", onHost ? "pass" : "skip"}}}));
  const Buffer source = gpu.source(64);
  const Buffer unwritable = gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const RecordRange stored = gpu.store(std::vector<MemoryCopy>{{source.address, unwritable.address, 64}});
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, 4};
  VkPipelineLayout layout = gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                                     {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  VkCommandBuffer commands = gpu.begin(0, keepsFailing ? 0 : VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
  gpu.vk.CmdPushConstants(commands, layout, range.stageFlags, 0, 4, &n);

  control.keepsFailing = keepsFailing;
  control.creationsUntilFailure = n;
  gpu.copy(commands, stored, 1);
  gpu.run(commands);
  const bool failed = control.creationsUntilFailure.exchange(-1) < 0;
  control.keepsFailing = false;

  EXPECT_EQ(unwritable.bytes(), source.bytes());
  const std::vector<Heard> messages = gpu.messages();
  const auto warnings = std::ranges::count(messages, kUnchecked, &Heard::id);
  const auto errors = std::ranges::count(messages, memoryRecord("dstAddress-12212"), &Heard::id);
  EXPECT_EQ(warnings + errors, std::ssize(messages));
  // The allocator may get by with a smaller block, and only a second execution needs an ExecutionWrapper.
  EXPECT_LE(warnings, failed ? 1 : 0);
  EXPECT_TRUE(warnings == 1 || (errors == 1 && !(failed && keepsFailing)));

  gpu.runCopy({{source.address, unwritable.address, 64}});
  gpu.expect({memoryRecord("dstAddress-12212")});
  return failed;
}

TEST(Faults, EachOfOurCreationsFailsInTurn) {
  const int64_t buffersBefore = sim::knobsAndCounters().liveBuffers;
  for (const char* engine : {"auto", "host"}) {
    for (const bool keepsFailing : {false, true}) {
      int n = 0;
      for (bool failed = true; failed; ++n) {
        SCOPED_TRACE(testing::Message() << engine << ", creation " << n << (keepsFailing ? " and all after it" : ""));
        failed = runWithFailure(engine, n, keepsFailing);
      }
      EXPECT_GE(n, 5);
    }
  }
  EXPECT_EQ(sim::knobsAndCounters().liveBuffers, buffersBefore);
}

TEST(Faults, DeviceLossDeliversWhatWasFoundAndNamesWhatWasInFlight) {
  for (const VkCommandBufferUsageFlags flags : {0, int{VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT}}) {
    Gpu gpu(simulated());
    const Upload finished(gpu, false);
    const Upload fatal(gpu);
    const Upload neverStarted(gpu);
    VkCommandBuffer first = gpu.begin();
    finished.record(first);
    VkCommandBuffer second = gpu.begin(0, flags);
    knobs().losesNextCopy = true;
    fatal.record(second);
    gpu.barrier(second);
    // Else the two calls would share a pre-pass.
    gpu.vk.CmdFillBuffer(second, gpu.buffer(4).handle, 0, 4, 0);
    neverStarted.record(second);
    VkFence fence = gpu.fence();
    gpu.submit({.commands = {gpu.end(first), gpu.end(second)}, .fence = fence});
    EXPECT_EQ(gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX), VK_ERROR_DEVICE_LOST);
    const auto messages = gpu.expect({pastAllocation(), kDeviceLost, kDeviceLost});
    EXPECT_TRUE(mentions(messages[1], "its records had been read"));
    EXPECT_TRUE(mentions(messages[2], "had not been read yet"));
    EXPECT_TRUE(finished.arrived());
  }
}

TEST(Limits, GiveAWarningAndLetTheCopyRun) {
  for (const auto& [setting, value] : {std::pair("max_records_per_call", "20000"), {"max_scratch_mb", "3"}}) {
    Gpu gpu(app::Options{.settings = {{setting, value}}});
    const Buffer source = gpu.source(4);
    for (const uint32_t count : {20'000, 40'000, 20'000}) {
      const Buffer destination = gpu.buffer(uint64_t{count} * 4);
      std::vector<MemoryCopy> records;
      for (uint64_t i = 0; i < count; ++i) records.push_back({source.address, destination.address + i * 4, 4});
      VkCommandPool pool = gpu.pool();
      VkCommandBuffer commands = gpu.begin(gpu.allocate(pool));
      gpu.copy(commands, records);
      gpu.run(commands);
      gpu.destroy(pool);
      for (const Heard& message : gpu.expect(count == 20'000 ? Ids{} : Ids{kUnchecked})) {
        EXPECT_TRUE(mentions(message, setting));
      }
      EXPECT_EQ(destination.word(count - 1), source.word(0));
    }
  }
}

TEST(Limits, OfTheDeviceAreRespected) {
  knobs().maxBufferSize = 1 << 20;
  Gpu gpu(simulated());
  const Buffer buffer = gpu.source(64);
  std::vector<MemoryCopy> records(20'000, {buffer.address, buffer.address, 0});
  records.back() = {buffer.address, buffer.address + 32, 32};
  gpu.runCopy(records);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "more than this device allows"));
  EXPECT_EQ(buffer.bytes(32, 32), buffer.bytes(0, 32));
  expectGuarded(gpu);
}

TEST(Limits, TheLargestCountTakesNoMemory) {
  Gpu gpu(simulated());
  knobs().driver = sim::Driver::IgnoresCopies;
  const Buffer huge = gpu.sparseBuffer(uint64_t{UINT32_MAX} * sizeof(MemoryCopy));
  const RecordRange stored{huge.address, huge.size, sizeof(MemoryCopy)};
  const int64_t before = sim::knobsAndCounters().allocatedBytes;
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, stored, UINT32_MAX);
  gpu.run(commands);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "(copyCount 4294967295) were not checked"));
  EXPECT_EQ(sim::knobsAndCounters().allocatedBytes, before);
}

void expectFlat(int cycles, const std::function<void(int)>& run) {
  const auto used = [] {
    return std::array<int64_t, 3>{static_cast<int64_t>(mallinfo2().uordblks + mallinfo2().hblkhd),
                                  sim::knobsAndCounters().allocatedBytes, sim::knobsAndCounters().liveBuffers};
  };
  std::array<int64_t, 3> warm{};
  for (int cycle = 0; cycle < cycles && !testing::Test::HasFailure(); ++cycle) {
    if (cycle == cycles / 10) warm = used();
    run(cycle);
  }
  EXPECT_LT(used()[0], warm[0] + int64_t{128} * 1024);
  EXPECT_EQ(used()[1], warm[1]);
  EXPECT_EQ(used()[2], warm[2]);
}

TEST(Soak, MemoryStaysFlat) {
  const char* shorter = std::getenv("COPYGUARD_TEST_SOAK_CYCLES");
  const int cycles = shorter ? std::stoi(shorter) : 100'000;
  Gpu gpu(simulated());
  const Upload upload(gpu, false);
  VkCommandPool pool = gpu.pool();
  expectFlat(cycles, [&](int cycle) {
    const Buffer fresh = gpu.buffer(128 + cycle % 7 * 64, app::kCopyUsage, "churned");
    const bool bad = cycle % 100 == 0;
    reinterpret_cast<MemoryCopy*>(upload.recordBuffer.data)[1] = {upload.source.address,
                                                                  fresh.address + (bad ? fresh.size - 4 : 0), 128};
    VkCommandBuffer commands =
        gpu.begin(gpu.allocate(pool), cycle % 10 == 0 ? VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT : 0);
    upload.record(commands);
    gpu.run(commands);
    ASSERT_EQ(gpu.messages().size(), bad ? 1 : 0);
    ASSERT_EQ(fresh.word(0), bad ? 0 : upload.source.word(0));
    gpu.vk.FreeCommandBuffers(gpu.device, pool, 1, &commands);
    gpu.destroy(fresh.handle);
    gpu.destroy(fresh.memory.handle);
  });
}

// The host never sees the queue idle, so there is always a history of hazards to keep.
TEST(Soak, FramesInFlightStayFlat) {
  Gpu gpu(simulated());
  const Upload upload(gpu, false);
  VkSemaphore done = gpu.timeline();
  VkCommandPool pool = gpu.pool();
  const std::array frames{gpu.allocate(pool), gpu.allocate(pool), gpu.allocate(pool)};
  uint64_t frame = 0;
  expectFlat(5000, [&](int) {
    if (++frame > frames.size()) gpu.wait(done, frame - frames.size());
    VkCommandBuffer commands = gpu.begin(frames[frame % frames.size()]);
    gpu.vk.CmdFillBuffer(commands, upload.destination.handle, 0, 64, 0);
    gpu.barrier(commands);
    upload.record(commands);
    if (frame % 100 != 0) gpu.barrier(commands);
    gpu.submit({.commands = {gpu.end(commands)}, .signals = {{done, frame}}});
    for (const Heard& message : gpu.messages()) ASSERT_EQ(message.id, "SYNC-HAZARD-WRITE-AFTER-WRITE");
  });
  gpu.idle();
  gpu.messages();
}

// After the first frames the layer never learns that anything has finished: the test paces itself by mapped memory.
TEST(Soak, FramesWithNoWaitOnTheHostStayFlat) {
  for (const bool isIndirect : {false, true}) {
    Gpu gpu(simulated());
    const Upload upload(gpu, false);
    const Step copy = [&](VkCommandBuffer commands) {
      const VkBufferCopy region{0, 0, 128};
      isIndirect ? upload.record(commands)
                 : gpu.vk.CmdCopyBuffer(commands, upload.source.handle, upload.destination.handle, 1, &region);
    };
    VkCommandBuffer frame = recordSteps(
        gpu, {copy, Barrier(kCopyWrites, kCopyWrites, upload.destination.handle).on(gpu)}, gpu.begin(0, kSimultaneous));
    VkSemaphore paced = gpu.timeline();
    uint64_t number = 0;
    const auto submitFrame = [&] {
      ++number;
      gpu.submit({.commands = {frame},
                  .waits = {{paced, number, VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT}},
                  .signals = {{paced, number + 1}}});
    };
    // More at once than will ever be in flight again, so that what the layer needs does not depend on timing.
    while (number < 3) submitFrame();
    gpu.signal(paced, 1);
    gpu.idle();
    const auto runFrame = [&](int) {
      std::memcpy(upload.source.data, &number, 4);
      submitFrame();
      pollUntilEqual(upload.destination, upload.source);
    };
    // So many signals are kept for a wait that may yet come.
    while (number < 4096) runFrame(0);
    expectFlat(5000, runFrame);
  }
}

TEST(Soak, OneSimultaneousUseCommandBufferStaysFlat) {
  Gpu gpu(simulated());
  const Upload upload(gpu, false);
  const auto render = [&](VkCommandBuffer commands, VkRenderingFlags flags) {
    const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, flags, {{0, 0}, {1, 1}}, 1};
    gpu.vk.CmdBeginRendering(commands, &rendering);
    gpu.vk.CmdEndRendering(commands);
    return gpu.end(commands);
  };
  const auto copying = [&] {
    VkCommandBuffer commands = gpu.begin(0, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
    upload.record(commands);
    return commands;
  };
  for (const app::Submission& frame : {app::Submission{.commands = {gpu.end(copying())}, .deviceGroup = true},
                                       {.commands = {render(copying(), VK_RENDERING_SUSPENDING_BIT),
                                                     render(gpu.begin(), VK_RENDERING_RESUMING_BIT)}}}) {
    expectFlat(2000, [&](int) {
      const Buffer fresh = gpu.buffer(128);
      reinterpret_cast<MemoryCopy*>(upload.recordBuffer.data)[1] = {upload.source.address, fresh.address, 128};
      gpu.submit(frame);
      gpu.idle();
      EXPECT_EQ(fresh.word(0), upload.source.word(0));
      gpu.destroy(fresh.handle);
      gpu.destroy(fresh.memory.handle);
    });
  }
}

class Verify : public testing::Test {
 protected:
  // Each record is followed by an empty one as padding, which is what a driver that ignores the stride reads.
  std::vector<Heard> copyWith(sim::Driver driver, uint32_t count, size_t faults, int line = __builtin_LINE()) {
    knobs().driver = driver;
    const Buffer source = gpu.source(uint64_t{count} * 1024);
    const Buffer destination = gpu.buffer(source.size, app::kCopyUsage, "destination");
    std::vector<MemoryCopy> padded;
    for (uint64_t i = 0; i < count; ++i) {
      padded.push_back({source.address + i * 1024, destination.address + i * 1024, i == 2 ? 772U : 512U});
      padded.push_back({source.address, destination.address, 0});
    }
    destination.data[2048 + 768] = source.data[2048 + 768];
    RecordRange stored = gpu.store(padded);
    stored.stride *= 2;
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, stored, count);
    gpu.run(commands);
    return gpu.expect(Ids(faults, kDriverFault), __FILE__, line);
  }

  Gpu gpu{simulated({.settings = {{"verify_copies", "true"}}})};
};

TEST_F(Verify, IsSilentOnLavapipeAndNamesEachKindOfFaultyDriver) {
  for (const uint32_t count : {4, 5000}) {
    copyWith(sim::Driver::Correct, count, 0);
    const Heard tail = copyWith(sim::Driver::DropsTail, count, 1)[0];
    EXPECT_TRUE(mentions(tail, "record 2 of"));
    EXPECT_TRUE(
        mentions(tail, R"(772 bytes at VkBuffer "destination" + 2048, and byte 769 of the destination differs)"));
    EXPECT_TRUE(mentions(copyWith(sim::Driver::SkipsSecondRecord, count, 1)[0], "record 1 of"));
    EXPECT_TRUE(mentions(copyWith(sim::Driver::IgnoresStride, count, count == 4 ? 2 : 10)[0],
                         "record " + std::to_string(count / 2) + " of"));
  }
}

TEST_F(Verify, SaysThatTheHostCannot) {
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin(sim::kTransferFamily);
  upload.record(commands);
  gpu.run(commands, sim::kTransferFamily);
  EXPECT_TRUE(mentions(gpu.expect({kUnguarded, kUnchecked})[1], "verify_copies"));
}

}  // namespace
}  // namespace test
