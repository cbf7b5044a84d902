// check_host: a ring wraps while a command buffer is being recorded.
#include "layer/host_ring.h"

namespace test {
namespace {

class HostOverwrites : public testing::Test, public HostRing {
 protected:
  HostOverwrites() : HostRing(withSetting("check_host")) {
    prepare(0, 0);
    prepare(1, 1);
  }

  static Step host(const std::function<void()>& write) {
    return [write](VkCommandBuffer) { write(); };
  }
};

TEST_F(HostOverwrites, RecordsThatAreReusedAreNamedWithBothCalls) {
  submit({copy(0), host([&] { list(0, 1, 2); }), copy(0)});
  const Heard heard = finish({kOverwritten}).at(0);
  EXPECT_TRUE(
      mentions(heard, "record 0 of 4 is read from 24 bytes at VkBuffer \"records\" + 0, which the host overwrote"));
  EXPECT_TRUE(mentions(heard, "3 more records"));
}

TEST_F(HostOverwrites, StagingThatIsReusedIsNamedThoughTheRecordsDiffer) {
  const Step restage = host([&] {
    recordsOf(1)[3] = {staging.address + kPageBytes + 64, pool.address + kSlotBytes + 3 * kPageBytes, 64};
    std::memset(staging.data + kPageBytes + 64, 9, 64);
  });
  submit({copy(0), restage, copy(1)});
  const Heard heard = finish({kOverwritten}).at(0);
  EXPECT_TRUE(mentions(heard, "record 1 of 4 reads 256 bytes at VkBuffer \"staging\" + 256"));
  EXPECT_TRUE(mentions(heard, "\"staging\" + 320. Record 3 of a later"));
}

TEST_F(HostOverwrites, TheCallsMayBeInSecondariesOrInTwoSubmissions) {
  const Step first = inSecondary(gpu, copy(0));
  stage(0, 5);
  submit({first, inSecondary(gpu, copy(0))});
  finish({kOverwritten});

  VkCommandBuffer earlier = recordSteps(gpu, {copy(0)});
  stage(0, 6);
  VkCommandBuffer later = recordSteps(gpu, {copy(0)});
  gpu.submit({.commands = {earlier}});
  gpu.submit({.commands = {later}});
  finish({kOverwritten});
  // What they were recorded with no longer matters.
  gpu.submit({.commands = {earlier, later}});
  finish({});
}

TEST_F(HostOverwrites, TheSameRecordsMayBeCopiedTwice) {
  submit({copy(0), copy(0)});
  submit({copy(1), copy(1), host([&] { prepare(1, 3); })});
  finish({});
}

TEST_F(HostOverwrites, RecordsMayBeWrittenAfterRecording) {
  submit({copy(0), host([&] { prepare(0, 2); }), copy(1), host([&] { prepare(1, 3); })});
  submit({copy(1)});
  finish({});
  // New memory has no records that could be lost.
  submit({copy(2), host([&] { prepare(2, 2); }), copy(2)});
  finish({});
}

TEST_F(HostOverwrites, OldRecordsNameNoSource) {
  list(1, 0, 1);
  submit({copy(0), host([&] { list(0, 2, 0), stage(0, 7); }), copy(1)});
  finish({});
}

TEST_F(HostOverwrites, CommandBuffersMayBeRecordedAhead) {
  VkCommandBuffer earlier = recordSteps(gpu, {copy(0)});
  prepare(0, 1);
  VkCommandBuffer later = recordSteps(gpu, {copy(0)});
  for (VkCommandBuffer commands : {earlier, later}) {
    prepare(0, commands == earlier ? 2 : 3);
    gpu.submit({.commands = {commands}});
    finish({});
  }
}

TEST_F(HostOverwrites, TheDeviceMayRewriteThemWhileTheHostRecords) {
  const Step fill = [&](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, staging.handle, 0, kSlotBytes, 77); };
  for (const Step& write : {fill, plan(2)}) {
    submit({copy(0), host([&] { submit({write}), gpu.idle(); }), copy(0)});
    finish({});
  }
  gpu.closeDevice();
  gpu.expect({});
}

}  // namespace
}  // namespace test
