// The settings capture_dir and max_captures. tests/cli/test_replay.py replays what they save.
#include <csignal>
#include <filesystem>
#include <thread>

#include "layer/harness.h"

namespace test {
namespace {

namespace fs = std::filesystem;

class Captures : public testing::Test {
 protected:
  ~Captures() override { fs::remove_all(folder); }

  app::Options capturing(std::map<std::string, std::string> settings = {}) const {
    settings["capture_dir"] = folder.string();
    return simulated({.settings = settings});
  }
  ptrdiff_t files() const { return std::distance(fs::directory_iterator(folder), {}); }

  const fs::path folder = fs::path(testing::TempDir()) / ("copyguard captures " + std::to_string(getpid()));
};

TEST_F(Captures, AreOneForEachLineAndRuleUpToTheBound) {
  Gpu gpu(capturing({{"max_captures", "2"}, {"message_id_filter", "10960"}}));
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(64);
  const MemoryCopy misread{source.address + 2, destination.address, 4};
  for (const MemoryCopy& record : {MemoryCopy{source.address, destination.address, 4},
                                   {source.address, destination.address, 6},
                                   misread,
                                   misread,
                                   {source.address, destination.address + 2, 4},
                                   {source.address, 16, 4}}) {
    gpu.runCopy({record});
  }
  const auto heard = gpu.expect({memoryRecord("srcAddress-10958"), memoryRecord("srcAddress-10958"),
                                 memoryRecord("dstAddress-10959"), memoryRecord("dstAddress-parameter")});
  EXPECT_TRUE(mentions(heard[0], "\nCapture: " + folder.string()));
  EXPECT_FALSE(mentions(heard[1], "\nCapture"));
  EXPECT_TRUE(mentions(heard[2], "-2.jsonl"));
  EXPECT_TRUE(mentions(heard[3], "\nNot captured: max_captures=2 is reached"));
  EXPECT_EQ(files(), 2);
}

TEST_F(Captures, AreSavedUnderVerificationWhateverLiesBetweenTheRecords) {
  Gpu gpu(capturing({{"verify_copies", "true"}}));
  const Buffer source = gpu.source(64);
  const MemoryCopy misread{source.address + 2, gpu.buffer(64).address, 4};
  const RecordRange stored = gpu.store(std::vector{misread, MemoryCopy{source.address, gpu.buffer(4).address, 4}}, 64);
  std::memset(gpu.lastRecords.data + sizeof(misread), 0x5a, 64 - sizeof(misread));
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, stored, 2);
  gpu.run(commands);
  EXPECT_TRUE(mentions(gpu.expect({memoryRecord("srcAddress-10958")})[0], "\nCapture: "));
}

TEST_F(Captures, AFolderThatIsGoneLosesNoFinding) {
  Gpu gpu(capturing());
  fs::remove(folder);
  gpu.runCopy({{gpu.source(4).address, 16, 4}});
  EXPECT_TRUE(mentions(gpu.expect({memoryRecord("dstAddress-parameter")})[0], "Not captured: cannot write in"));
}

TEST_F(Captures, AFolderThatCannotBeMadeIsNamed) {
  Gpu gpu({.settings = {{"capture_dir", "/dev/null/captures"}}});
  EXPECT_TRUE(mentions(gpu.expect({"WARNING-Copyguard-setting"})[0], "capture_dir: cannot create"));
}

TEST_F(Captures, OverwrittenRecordsAreNotSavedAndLeaveRoomForIntactOnes) {
  Gpu gpu(capturing({{"max_captures", "1"}}));
  const Upload upload(gpu);
  for (const sim::Driver driver : {sim::Driver::OverwritesItsRecords, sim::Driver::Correct}) {
    knobs().driver = driver;
    VkCommandBuffer commands = gpu.begin();
    upload.record(commands);
    gpu.run(commands);
    const bool intact = driver == sim::Driver::Correct;
    EXPECT_TRUE(mentions(gpu.expect({pastAllocation()})[0],
                         intact ? "-1.jsonl" : "\nNot captured: Copyguard's own copy of the records was overwritten"));
    EXPECT_EQ(files(), intact ? 1 : 0);
  }
}

TEST_F(Captures, AreIntactOnEachPathAndInALaterExecution) {
  for (const uint32_t family : {0U, sim::kTransferFamily}) {
    for (const VkCommandBufferUsageFlags flags : {0U, uint32_t{VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT}}) {
      Gpu gpu(capturing({{"on_error", "pass"}}));
      const Upload upload(gpu, false);
      VkCommandBuffer commands = gpu.begin(family, flags);
      upload.record(commands);
      gpu.run(commands, family);
      reinterpret_cast<MemoryCopy*>(upload.recordBuffer.data)[1].size = 6;
      gpu.submit({.commands = {commands}, .queue = gpu.queue(family)});
      gpu.idle();
      EXPECT_TRUE(mentions(gpu.expect({memoryRecord("size-10960")})[0], "\nCapture: "));
    }
  }
}

TEST_F(Captures, TheCallThatASignalCutsShortIsSavedOnce) {
  const auto before = std::signal(SIGABRT, [](int) {});
  {
    Gpu gpu(capturing());
    const Upload finished(gpu, false);
    const Upload running(gpu);
    VkEvent reached = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
    VkCommandBuffer commands = gpu.begin();
    finished.record(commands);
    knobs().losesNextCopy = true;
    running.record(commands);
    gpu.vk.CmdSetEvent(commands, reached, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    gpu.submit({.commands = {gpu.end(commands)}});
    while (gpu.vk.GetEventStatus(gpu.device, reached) == VK_EVENT_RESET) std::this_thread::yield();
    (void)std::raise(SIGABRT);
    EXPECT_EQ(gpu.vk.DeviceWaitIdle(gpu.device), VK_ERROR_DEVICE_LOST);
    for (const Heard& heard :
         gpu.expect({pastAllocation(), "WARNING-Copyguard-crashed", "WARNING-Copyguard-device-lost"})) {
      EXPECT_TRUE(mentions(heard, "-1.jsonl"));
    }
    EXPECT_EQ(files(), 1);
  }
  (void)std::signal(SIGABRT, before);
}

}  // namespace
}  // namespace test
