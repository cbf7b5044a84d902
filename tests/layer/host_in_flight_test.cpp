// check_host: the host writes records or sources between a batch's start and the wait for it.
#include <thread>

#include "layer/host_ring.h"

namespace test {
namespace {

class HostInFlight : public testing::Test, public HostRing {
 protected:
  explicit HostInFlight(app::Options options = {}) : HostRing(withSetting("check_host", "true", std::move(options))) {
    prepare(0, 0);
  }
};

TEST_F(HostInFlight, NamesTheRecordAndTheFirstChangedByte) {
  submit({copy(0)});
  recordsOf(0)[2].size = kPageBytes - 4;
  recordsOf(0)[3].size = kPageBytes - 4;
  const Heard heard = finish({kWriteAfterRead}).at(0);
  EXPECT_TRUE(mentions(heard, "record 2 of 4 is read from 24 bytes at VkBuffer \"records\" + 48, and the host wrote"));
  EXPECT_TRUE(mentions(heard, "The first changed byte is at VkBuffer \"records\" + 64."));
  EXPECT_TRUE(mentions(heard, "came too late"));
  EXPECT_TRUE(mentions(heard, "1 more record"));
  EXPECT_FALSE(heard.isError);

  submit({copy(0)});
  ++staging.data[kPageBytes + 77];
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "record 1 of 4 reads 256 bytes at VkBuffer \"staging\" + 256"));
}

TEST_F(HostInFlight, IsTheSameBeforeAndAfterTheDeviceHasRead) {
  submit({copy(0)});
  pollUntilEqual(pool, staging);
  stage(0, 1);
  finish({kWriteAfterRead});

  VkEvent gate = gpu.make(vk.CreateEvent, vk.DestroyEvent, {});
  submit(
      {Barrier({VK_PIPELINE_STAGE_2_HOST_BIT}, {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT}).inFirstGeneration(gpu, {gate}),
       copy(0)});
  prepare(0, 2);
  app::check(vk.SetEvent(gpu.device, gate));
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "record 0 of 4 is read from"));
}

TEST_F(HostInFlight, OtherPartsOfTheRingAndPaddingAreFree) {
  for (uint32_t i = 0; i < kRecords; ++i) recordsOf(0)[i].size = kPageBytes - 4;
  submit({[&](VkCommandBuffer commands) { gpu.copy(commands, {records.address, kRecordBytes, 48}, 2); }});
  prepare(1, 1);
  recordsOf(0)[1] = recordsOf(0)[3] = {};
  staging.data[kPageBytes - 1] = staging.data[kPageBytes] = 99;
  finish({});
}

TEST_F(HostInFlight, AnImagesSourceIsItsRowsAlone) {
  VkImage image = gpu.readyImage();
  for (const auto& [offset, ids] :
       {std::pair(16, Ids{}), {31, {}}, {32, {kWriteAfterRead}}, {111, {kWriteAfterRead}}}) {
    submit({[&](VkCommandBuffer commands) {
      gpu.copyToImage(commands, {{staging.address, 8, 0, kColor, {}, {4, 4, 1}}}, image);
    }});
    ++staging.data[offset];
    finish(ids);
  }
}

TEST_F(HostInFlight, ALargeSourceIsSampledToBothEnds) {
  const Buffer from = gpu.source(4 << 20);
  const Buffer to = gpu.buffer(from.size);
  for (const auto& [offset, size] : {std::pair<size_t, size_t>(0, 1), {from.size - 1, 1}, {1 << 20, 64 << 10}}) {
    submit({[&](VkCommandBuffer commands) { gpu.copy(commands, {{from.address, to.address, from.size}}); }});
    std::memset(from.data + offset, 0, size);
    EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "Of those that were compared"));
  }
}

TEST_F(HostInFlight, OneRecordingGetsNewRecordsAfterEachWait) {
  VkCommandBuffer commands = recordSteps(gpu, {copy(1)});
  VkFence fence = gpu.fence();
  for (uint32_t frame = 0; frame < 3; ++frame) {
    prepare(1, frame);
    gpu.submit({.commands = {commands}, .fence = fence});
    app::check(vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX));
    app::check(vk.ResetFences(gpu.device, 1, &fence));
  }
  finish({});
}

TEST_F(HostInFlight, ABatchStartsAtTheHostsSignal) {
  VkSemaphore gate = gpu.timeline();
  submit({copy(1)}, {.waits = {{gate, 1}}});
  submit({copy(2)});
  prepare(1, 1);
  prepare(2, 2);
  gpu.signal(gate, 1);
  finish({});
  submit({copy(1)}, {.waits = {{gate, 2}}});
  gpu.signal(gate, 2);
  stage(1, 9);
  finish({kWriteAfterRead});
}

TEST_F(HostInFlight, AWaitFreesOnlyWhatItShows) {
  VkSemaphore done = gpu.timeline();
  VkEvent event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {});
  const Step setEvent = [&](VkCommandBuffer commands) {
    vk.CmdSetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  };
  prepare(1, 1);
  prepare(2, 2);
  submit({copy(0)}, {.signals = {{done, 1}}});
  submit({copy(1), setEvent, copy(2)});
  gpu.wait(done, 1);
  stage(0, 7);
  while (vk.GetEventStatus(gpu.device, event) != VK_EVENT_SET) std::this_thread::yield();
  stage(1, 7);
  stage(2, 7);
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "VkBuffer \"staging\" + 2048"));
}

using HostInFlightAtExit = HostInFlight;

TEST_F(HostInFlightAtExit, SaysThatThereWasNoWait) {
  submit({copy(0)});
  stage(0, 1);
  gpu.closeDevice(false);
  EXPECT_TRUE(mentions(gpu.expect({kWriteAfterRead}).at(0), "No wait has shown"));
}

TEST_F(HostInFlight, FollowsMemoryThatIsMappedOnlyToBeWritten) {
  const auto write = [&](uint8_t value) {
    void* data = nullptr;
    app::check(vk.MapMemory(gpu.device, staging.memory.handle, kPageBytes, kPageBytes, 0, &data));
    std::memset(data, value, kPageBytes);
    vk.UnmapMemory(gpu.device, staging.memory.handle);
  };
  vk.UnmapMemory(gpu.device, staging.memory.handle);
  vk.UnmapMemory(gpu.device, records.memory.handle);
  write(7);
  submit({copy(0)});
  finish({});
  EXPECT_EQ(pool.bytes(kPageBytes - 1, 2), (std::vector<uint8_t>{1, 7}));
  submit({copy(0)});
  write(8);
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "record 1 of 4"));
}

TEST_F(HostInFlight, MemoryMayBeFreedOnceTheCopyHasRun) {
  submit({copy(0)});
  finish({});
  gpu.destroy(staging.handle);
  gpu.destroy(staging.memory.handle);
  staging = gpu.buffer(kSlotBytes);
  prepare(0, 1);
  submit({copy(0)});
  finish({});
}

TEST_F(HostInFlight, TransfersMayRewriteInOrder) {
  const Buffer other = gpu.source(kSlotBytes);
  const Step fill = [&](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, staging.handle, 0, kPageBytes, 5); };
  const Step update = [&](VkCommandBuffer commands) {
    const MemoryCopy record{staging.address + kSlotBytes, pool.address, 64};
    vk.CmdUpdateBuffer(commands, records.handle, 3 * sizeof(record), sizeof(record), &record);
  };
  const Step refill = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {{other.address, staging.address + kPageBytes, kPageBytes}});
  };
  list(0, 0, 1);
  submit({copy(0), fill, update, barrier, copy(0)});
  submit({refill, barrier});
  finish({});

  // Only the transfer's own bytes are excused.
  submit({fill, barrier, copy(0)});
  ++staging.data[2 * kPageBytes];
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "record 2 of 4"));
}

TEST_F(HostInFlight, TheSourcesAreThoseOfTheRecordsThatWereRead) {
  const Buffer upload = gpu.buffer(kRecordBytes);
  list(1, 1, 1);
  std::memcpy(upload.data, recordsOf(1), kRecordBytes);
  const Step send = [&](VkCommandBuffer commands) {
    const VkBufferCopy all{0, 0, kRecordBytes};
    vk.CmdCopyBuffer(commands, upload.handle, records.handle, 1, &all);
  };
  submit({send, barrier, copy(0)});
  stage(0, 7);
  finish({});
  list(0, 0, 0);
  submit({send, barrier, copy(0)});
  stage(1, 7);
  EXPECT_TRUE(mentions(finish({kWriteAfterRead}).at(0), "VkBuffer \"staging\" + 1024"));
}

TEST(HostPolling, DecidesAfterABarrierToHost) {
  for (const auto& [polls, ids] : {std::pair("", Ids{kUnlessPolled}), {"false", {kWriteAfterRead}}, {"true", {}}}) {
    app::Options options = withSetting("check_host");
    if (*polls) options.settings["host_polls_memory"] = polls;
    HostRing ring(options);
    const Step toHost = Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT}).on(ring.gpu);
    ring.prepare(0, 0);
    ring.submit({ring.copy(0), toHost});
    ring.stage(0, 1);
    ring.finish(ids);
    // A barrier that is submitted after the write cannot have been polled for.
    ring.submit({ring.copy(0)});
    ring.stage(0, 2);
    ring.submit({toHost});
    ring.finish({kWriteAfterRead});
  }
}

TEST(HostSettings, ValidateSyncGivesOnlyTheSeverity) {
  for (const char* mode : {"off", "warn", "error"}) {
    HostRing ring(withSetting("check_host", "true", withSetting("validate_sync", mode)));
    ring.prepare(0, 0);
    ring.submit({ring.copy(0), [&](VkCommandBuffer commands) {
                   ring.vk.CmdFillBuffer(commands, ring.staging.handle, 0, HostRing::kPageBytes, 0);
                 }});
    ring.finish({});
    ring.submit({ring.copy(0)});
    ring.stage(0, 1);
    EXPECT_EQ(ring.finish({kWriteAfterRead}).at(0).isError, std::string_view(mode) == "error");
  }
}

TEST(HostSettings, IsOffByDefault) {
  HostRing ring({});
  ring.prepare(0, 0);
  ring.submit({ring.copy(0)});
  ring.stage(0, 1);
  ring.finish({});
}

}  // namespace
}  // namespace test
