// Each execution of a call is reported once, in time, against the buffers that were alive when it ran.
#include <thread>

#include "layer/harness.h"

namespace test {
namespace {

class Lifetime : public testing::Test {
 protected:
  explicit Lifetime(app::Options options = {}) : gpu(std::move(options)) {}

  VkCommandBuffer recorded(VkCommandBuffer commands) const {
    upload.record(commands);
    gpu.barrier(commands);
    return gpu.end(commands);
  }

  // Records a change of the second record's size, which makes it bad or good.
  VkCommandBuffer resize(VkCommandBuffer commands, uint64_t size) {
    const Buffer alias = gpu.bufferIn(upload.recordBuffer.memory, 0, upload.stored.size);
    gpu.vk.CmdUpdateBuffer(commands, alias.handle, sizeof(MemoryCopy) + offsetof(MemoryCopy, size), sizeof(size),
                           &size);
    gpu.barrier(commands);
    return commands;
  }

  VkCommandBuffer render(VkCommandBuffer commands, VkRenderingFlags flags) const {
    const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, flags, {{0, 0}, {1, 1}}, 1};
    gpu.vk.CmdBeginRendering(commands, &rendering);
    gpu.vk.CmdEndRendering(commands);
    return commands;
  }

  // The bad record ran as it is, and again resized to 140.
  void expectTwoSizes() {
    gpu.idle();
    const auto messages = gpu.expect({pastAllocation(), pastAllocation()});
    EXPECT_TRUE(mentions(messages[0], "writes 132 bytes"));
    EXPECT_TRUE(mentions(messages[1], "writes 140 bytes"));
    EXPECT_EQ(upload.destination.bytes(0, 128), upload.source.bytes(0, 128));
  }

  void expectBadRuns(size_t count, int line = __builtin_LINE()) {
    gpu.expect(Ids(count, pastAllocation()), __FILE__, line);
    EXPECT_EQ(upload.destination.bytes(0, 128), upload.source.bytes(0, 128));
  }

  Gpu gpu;
  const Upload upload{gpu};
};

TEST_F(Lifetime, ResubmissionWithChangedRecords) {
  VkCommandBuffer commands = recorded(gpu.begin());
  for (const bool bad : {true, false, true, true, false}) {
    upload.setBad(bad);
    gpu.submit({.commands = {commands}, .second = bad});
    gpu.idle();
    expectBadRuns(bad ? 1 : 0);
    EXPECT_TRUE(upload.arrived());
  }
}

TEST_F(Lifetime, ResetAndFreedCommandBuffersLeaveNothingStale) {
  VkCommandPool pool = gpu.pool();
  VkCommandBuffer commands = gpu.allocate(pool);
  const std::vector<std::function<void()>> resets{[] {}, [&] { gpu.vk.ResetCommandBuffer(commands, 0); },
                                                  [&] { gpu.vk.ResetCommandPool(gpu.device, pool, 0); },
                                                  [&] {
                                                    gpu.vk.FreeCommandBuffers(gpu.device, pool, 1, &commands);
                                                    commands = gpu.allocate(pool);
                                                  },
                                                  [&] {
                                                    gpu.destroy(pool);
                                                    commands = gpu.allocate(pool = gpu.pool());
                                                  }};
  for (const auto& reset : resets) {
    gpu.submit({.commands = {recorded(gpu.begin(commands))}});
    gpu.idle();
    expectBadRuns(1);
    reset();
    gpu.run(gpu.begin(commands));
    expectBadRuns(0);
  }
}

TEST_F(Lifetime, SecondaryRunsInOnePrimaryAfterAnother) {
  VkCommandBuffer secondary = recorded(gpu.beginSecondary());
  for (int round = 0; round < 2; ++round) {
    VkCommandBuffer primary = gpu.begin();
    gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
    gpu.run(primary);
    expectBadRuns(1);
    EXPECT_TRUE(upload.arrived());
  }
}

TEST_F(Lifetime, NestedSecondaryExecutedManyTimesWithChangingRecords) {
  VkCommandBuffer inner = recorded(gpu.beginSecondary(kSimultaneous));
  VkCommandBuffer outer = gpu.beginSecondary(kSimultaneous);
  gpu.vk.CmdExecuteCommands(outer, 1, &inner);
  gpu.vk.CmdExecuteCommands(resize(outer, 128), 1, &inner);
  gpu.end(resize(outer, 136));
  VkCommandBuffer primary = gpu.begin();
  const std::array twice{outer, outer};
  gpu.vk.CmdExecuteCommands(primary, 2, twice.data());
  gpu.run(primary);
  const auto messages = gpu.expect({pastAllocation(), pastAllocation()});
  EXPECT_TRUE(mentions(messages[0], "writes 132 bytes"));
  EXPECT_TRUE(mentions(messages[1], "writes 136 bytes"));
  EXPECT_EQ(upload.destination.bytes(128, 128), upload.source.bytes(64, 128));
}

TEST_F(Lifetime, SimultaneousUseReportsEachExecution) {
  VkCommandBuffer commands = recorded(gpu.begin(0, kSimultaneous));
  for (const bool second : {false, true}) {
    upload.setBad(true);
    VkSemaphore gate = gpu.timeline();
    gpu.submit(
        {.commands = {commands, gpu.end(resize(gpu.begin(), 128)), commands}, .waits = {{gate, 1}}, .second = second});
    gpu.submit({.commands = {gpu.end(resize(gpu.begin(), 140)), commands}, .second = second});
    gpu.signal(gate, 1);
    expectTwoSizes();
    EXPECT_EQ(upload.destination.bytes(128, 128), upload.source.bytes(64, 128));
  }
}

TEST_F(Lifetime, SimultaneousUseInADeviceGroupSubmissionReportsEachExecution) {
  VkCommandBuffer commands = recorded(gpu.begin(0, kSimultaneous));
  gpu.submit({.commands = {commands, gpu.end(resize(gpu.begin(), 140)), commands}, .deviceGroup = true});
  expectTwoSizes();
}

TEST_F(Lifetime, SimultaneousUseInsideASuspendedPassReportsEachExecution) {
  VkCommandBuffer resuming = recorded(render(gpu.begin(0, kSimultaneous), VK_RENDERING_RESUMING_BIT));
  const auto suspending = [&](VkCommandBuffer commands) {
    return gpu.end(render(commands, VK_RENDERING_SUSPENDING_BIT));
  };
  gpu.submit({.commands = {suspending(gpu.begin()), resuming, suspending(resize(gpu.begin(), 140)), resuming}});
  expectTwoSizes();
}

TEST_F(Lifetime, SimultaneousSecondaryThatSuspendsAPassReportsEachExecution) {
  VkCommandBuffer secondary = gpu.beginSecondary(kSimultaneous);
  upload.record(secondary);
  gpu.end(render(secondary, VK_RENDERING_SUSPENDING_BIT));
  const auto around = [&](VkCommandBuffer primary) {
    gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
    gpu.barrier(render(primary, VK_RENDERING_RESUMING_BIT));
    return gpu.end(primary);
  };
  gpu.submit({.commands = {around(gpu.begin()), around(resize(gpu.begin(), 140))}});
  expectTwoSizes();
}

TEST_F(Lifetime, TwoExecutionsWithinOneChainOfSuspendedPassesSayThatOneIsLost) {
  VkCommandBuffer middle = render(gpu.begin(0, kSimultaneous), VK_RENDERING_RESUMING_BIT);
  upload.record(middle);
  gpu.end(render(middle, VK_RENDERING_SUSPENDING_BIT));
  gpu.submit({.commands = {gpu.end(render(gpu.begin(), VK_RENDERING_SUSPENDING_BIT)), middle, middle,
                           gpu.end(render(gpu.begin(), VK_RENDERING_RESUMING_BIT))}});
  gpu.idle();
  gpu.expect({kUnchecked, pastAllocation()});
  EXPECT_TRUE(upload.arrived());
}

TEST_F(Lifetime, FindingsArriveWithAnEventOrAQueryAfterTheCopy) {
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.vk.CmdSetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  gpu.submit({.commands = {gpu.end(commands)}});
  while (gpu.vk.GetEventStatus(gpu.device, event) != VK_EVENT_SET) std::this_thread::yield();
  expectBadRuns(1);

  VkQueryPool pool = gpu.make(gpu.vk.CreateQueryPool, gpu.vk.DestroyQueryPool,
                              {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 1});
  gpu.vk.ResetQueryPool(gpu.device, pool, 0, 1);
  commands = gpu.begin();
  upload.record(commands);
  gpu.vk.CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
  gpu.submit({.commands = {gpu.end(commands)}});
  uint64_t time = 0;
  while (gpu.vk.GetQueryPoolResults(gpu.device, pool, 0, 1, 8, &time, 8, VK_QUERY_RESULT_64_BIT) != VK_SUCCESS) {
    std::this_thread::yield();
  }
  expectBadRuns(1);
}

TEST_F(Lifetime, FindingsArriveWithEveryKindOfWait) {
  const VkuDeviceDispatchTable& vk = gpu.vk;
  VkCommandBuffer commands = recorded(gpu.begin());
  for (const bool laterBatch : {false, true}) {
    VkFence fence = VK_NULL_HANDLE;
    VkSemaphore done = VK_NULL_HANDLE;
    uint64_t value = 0;
    const std::vector<std::function<bool()>> waits{
        [&] { return vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX) == VK_SUCCESS; },
        [&] { return vk.GetFenceStatus(gpu.device, fence) == VK_SUCCESS; },
        [&] { return gpu.wait(done, 1), true; },
        [&] { return vk.GetSemaphoreCounterValue(gpu.device, done, &value), value == 1; },
        [&] { return vk.QueueWaitIdle(gpu.queue()) == VK_SUCCESS; },
        [&] { return vk.DeviceWaitIdle(gpu.device) == VK_SUCCESS; }};
    for (const auto& isDone : waits) {
      app::Submission signalling{.signals = {{done = gpu.timeline(), 1}}, .fence = fence = gpu.fence()};
      if (laterBatch) gpu.submit({.commands = {commands}});
      if (!laterBatch) signalling.commands = {commands};
      gpu.submit(signalling);
      while (!isDone()) std::this_thread::yield();
      expectBadRuns(1);
      gpu.idle();
      expectBadRuns(0);
    }
  }
}

TEST_F(Lifetime, BufferMadeAfterRecordingOrWhileTheBatchWaitsIsValid) {
  VkCommandBuffer commands = recorded(gpu.begin());
  for (const bool afterSubmission : {false, true}) {
    VkSemaphore gate = gpu.timeline();
    if (afterSubmission) gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
    const Buffer late = gpu.buffer(256);
    reinterpret_cast<MemoryCopy*>(upload.recordBuffer.data)[1] = {upload.source.address, late.address, 256};
    if (!afterSubmission) gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
    gpu.signal(gate, 1);
    gpu.idle();
    expectBadRuns(0);
    EXPECT_EQ(late.bytes(), upload.source.bytes());
  }
}

TEST_F(Lifetime, BufferDestroyedWhileTheBatchWaitsIsAnError) {
  upload.setBad(false);
  VkSemaphore gate = gpu.timeline();
  gpu.submit({.commands = {recorded(gpu.begin())}, .waits = {{gate, 1}}});
  gpu.destroy(upload.source.handle);
  gpu.destroy(upload.source.memory.handle);
  gpu.signal(gate, 1);
  gpu.idle();
  gpu.expect(Ids(2, memoryRecord("srcAddress-parameter")));
  EXPECT_EQ(upload.destination.bytes(), zeros(256));
}

class Queues : public Lifetime {
 protected:
  Queues() : Lifetime(simulated()) {}

  void import(VkSemaphore semaphore, const char* command = "vkImportSemaphoreFdKHR") const {
    const VkImportSemaphoreFdInfoKHR info{.sType = VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR,
                                          .semaphore = semaphore};
    app::check(
        reinterpret_cast<PFN_vkImportSemaphoreFdKHR>(gpu.vk.GetDeviceProcAddr(gpu.device, command))(gpu.device, &info));
  }

  void expectLateBufferToBeValid(app::Point gate, bool signalIsSeen) {
    gpu.submit({.commands = {recorded(gpu.begin())}, .waits = {gate}});
    openWithLateBuffer(gate, signalIsSeen);
  }

  void openWithLateBuffer(app::Point gate, bool signalIsSeen) {
    const Buffer late = gpu.buffer(256);
    reinterpret_cast<MemoryCopy*>(upload.recordBuffer.data)[1] = {upload.source.address, late.address, 256};
    signalIsSeen ? gpu.signal(gate.semaphore, gate.value) : gpu.signalFromOutside(gate.semaphore, gate.value);
    gpu.idle();
    expectBadRuns(0);
    EXPECT_EQ(late.bytes(), upload.source.bytes());
  }
};

TEST_F(Queues, FindingsArriveWithASignalOfAnotherQueue) {
  VkSemaphore copied = gpu.timeline();
  VkFence fence = gpu.fence();
  // The wait is submitted before its signal.
  gpu.submit({.waits = {{copied, 1}}, .fence = fence, .queue = gpu.queue(sim::kTransferFamily)});
  gpu.submit({.commands = {recorded(gpu.begin())}, .signals = {{copied, 1}}, .queue = gpu.queue(0, 1)});
  gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX);
  expectBadRuns(1);
}

TEST_F(Queues, AWaitingQueueDoesNotHoldBackAnothersFindings) {
  VkSemaphore gate = gpu.timeline();
  VkCommandBuffer commands = recorded(gpu.begin(0, kSimultaneous));
  gpu.submit({.commands = {commands}, .waits = {{gate, 1}}});
  gpu.submit({.commands = {commands}, .queue = gpu.queue(0, 1)});
  gpu.vk.QueueWaitIdle(gpu.queue(0, 1));
  expectBadRuns(1);
  gpu.signal(gate, 1);
  gpu.idle();
  expectBadRuns(1);
}

TEST_F(Queues, BufferMadeWhileTheBatchWaitsOnAnOutsideSignalIsValid) {
  expectLateBufferToBeValid({gpu.exportedTimeline(), 1}, false);
}

TEST_F(Queues, ImportMayTakeATimelineBack) {
  for (const bool signalIsSeen : {true, false}) {
    VkSemaphore gate = gpu.timeline();
    gpu.signal(gate, 10);
    import(gate);
    expectLateBufferToBeValid({gate, 1}, signalIsSeen);
  }
}

TEST_F(Queues, ImportOfAWin32HandleMayTakeATimelineBack) {
  VkSemaphore gate = gpu.timeline();
  gpu.signal(gate, 10);
  import(gate, "vkImportSemaphoreWin32HandleKHR");
  expectLateBufferToBeValid({gate, 1}, false);
}

TEST_F(Queues, KeyedMutexMayHoldABatchBackUnseen) {
  const VkBaseInStructure acquire{VK_STRUCTURE_TYPE_WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_KHR};
  VkCommandBuffer commands = recorded(gpu.begin());
  const VkSubmitInfo info{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .pNext = &acquire, .commandBufferCount = 1, .pCommandBuffers = &commands};
  app::check(gpu.vk.QueueSubmit(gpu.queue(), 1, &info, VK_NULL_HANDLE));
  openWithLateBuffer({VK_NULL_HANDLE, 1}, false);
}

TEST_F(Queues, ImportedBinarySemaphoreMayHoldABatchBackUnseen) {
  VkSemaphore gate = gpu.make(gpu.vk.CreateSemaphore, gpu.vk.DestroySemaphore, {});
  import(gate);
  expectLateBufferToBeValid({gate}, false);
  expectGuarded(gpu);
}

TEST_F(Queues, LatencySleepHasTheDriverSignal) {
  const VkLatencySleepInfoNV sleep{VK_STRUCTURE_TYPE_LATENCY_SLEEP_INFO_NV, nullptr, gpu.timeline(), 1};
  app::check(gpu.vk.LatencySleepNV(gpu.device, VK_NULL_HANDLE, &sleep));
  expectLateBufferToBeValid({sleep.signalSemaphore, 1}, false);
}

TEST_F(Queues, SignalOfAFailedSubmissionDoesNotCount) {
  VkSemaphore gate = gpu.timeline();
  knobs().failsSubmits = true;
  EXPECT_ANY_THROW(gpu.submit({.signals = {{gate, 1}}}));
  knobs().failsSubmits = false;
  expectLateBufferToBeValid({gate, 1}, true);
}

TEST_F(Queues, BufferDestroyedWhileTheBatchWaitsOnAnOutsideSignalIsAnError) {
  upload.setBad(false);
  VkSemaphore gate = gpu.exportedTimeline();
  gpu.submit({.commands = {recorded(gpu.begin())}, .waits = {{gate, 1}}});
  gpu.destroy(upload.source.handle);
  gpu.destroy(upload.source.memory.handle);
  gpu.signalFromOutside(gate, 1);
  gpu.idle();
  gpu.expect(Ids(2, memoryRecord("srcAddress-parameter")));
  EXPECT_EQ(upload.destination.bytes(), zeros(256));
}

class BufferLifetime : public testing::TestWithParam<Path> {};
INSTANTIATE_TEST_SUITE_P(, BufferLifetime, testing::ValuesIn(onDeviceAndHost()), pathName);

// The application learns that the copy ran in a way that the layer does not see.
TEST_P(BufferLifetime, DestroyedAfterTheCopyRanIsNoErrorAndKeepsItsName) {
  Gpu gpu(optionsFor(GetParam()));
  const Buffer source = gpu.source(64);
  const Buffer unwritable = gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, "short-lived");
  const Buffer flag = gpu.buffer(4);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {{source.address, unwritable.address, 64}});
  gpu.vk.CmdFillBuffer(commands, flag.handle, 0, 4, 1);
  gpu.submit({.commands = {gpu.end(commands)}});
  while (std::atomic_ref(*flag.data) == 0) std::this_thread::yield();
  gpu.destroy(source.handle);
  gpu.destroy(unwritable.handle);
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({memoryRecord("dstAddress-12212")})[0], "short-lived"));
  EXPECT_EQ(unwritable.bytes(), source.bytes());
}

// The records lie in memory that two buffers share, and the one that the call relies on goes after recording.
class SharedRecords : public testing::TestWithParam<Path> {
 protected:
  VkCommandBuffer recordBothCopies() {
    const ImageCopy tile{source.address, 0, 0, kColor, {}, {4, 4, 1}};
    const MemoryCopy page{source.address, destination.address, 64};
    std::memcpy(memory.data, &page, sizeof(page));
    std::memcpy(memory.data + 64, &tile, sizeof(tile));
    VkImage image = gpu.readyImage();
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, {records.address, 512, sizeof(page)}, 1);
    gpu.copyToImage(commands, {records.address + 64, 448, sizeof(tile)}, {&kColor, 1}, image);
    return commands;
  }

  std::vector<Heard> runWithAlias(uint64_t size, VkBufferUsageFlags usage, const Ids& expected) {
    gpu.bufferIn(memory, 0, size, usage);
    VkCommandBuffer commands = recordBothCopies();
    gpu.destroy(records.handle);
    gpu.run(commands);
    return gpu.expect(expected);
  }

  Gpu gpu{optionsFor(GetParam())};
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(64);
  const app::Memory memory = gpu.memory(512);
  Buffer records = gpu.bufferIn(memory, 0, 512, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const Ids noUsage{memoryInfo("copyAddressRange-12210"), imageInfo("copyAddressRange-12213")};
};
INSTANTIATE_TEST_SUITE_P(, SharedRecords, testing::Values(kPaths[0], kPaths[1]), pathName);

TEST_P(SharedRecords, MayLiveOnInAnotherIndirectBuffer) {
  runWithAlias(512, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, {});
  EXPECT_EQ(destination.bytes(), source.bytes());
}

TEST_P(SharedRecords, NeedTheUsageWhenTheCopyRuns) {
  EXPECT_TRUE(mentions(runWithAlias(512, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, noUsage)[0], "The call was passed on."));
  EXPECT_EQ(destination.bytes(), source.bytes());
}

TEST_P(SharedRecords, NeedTheWholeRangeInOneBufferWhenTheCopyRuns) {
  runWithAlias(256, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, Ids(2, range("address-11365")));
}

TEST_P(SharedRecords, ThatNeverHadTheUsageAreReportedOnce) {
  gpu.destroy(std::exchange(records, gpu.bufferIn(memory, 0, 512)).handle);
  gpu.run(recordBothCopies());
  gpu.expect(noUsage);
}

}  // namespace
}  // namespace test
