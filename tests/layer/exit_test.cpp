// Programs that leave without tidying up, or crash. They leak on purpose, so this suite runs without leak detection.
#include <sys/mman.h>

#include <csignal>
#include <iostream>

#include "layer/harness.h"

namespace test {
namespace {

TEST(Exit, ByDestroyingTheDeviceWithoutWaitingLosesNothing) {
  app::App careless;
  const Buffer buffer = careless.buffer(64);
  VkCommandBuffer commands = careless.begin();
  careless.copy(commands, {{buffer.address, 0, 4}});
  careless.submit({.commands = {careless.end(commands)}});
  careless.closeDevice(false);
  const auto messages = careless.takeMessages();
  ASSERT_EQ(messages.size(), 1);
  EXPECT_EQ(messages[0].id, memoryRecord("dstAddress-parameter"));
}

TEST(Exit, WithoutDestroyingOrWaitingLosesNothing) {
  const auto leave = [] {
    auto* gpu = new Gpu;
    VkCommandBuffer commands = gpu->begin();
    Upload(*gpu).record(commands);
    gpu->submit({.commands = {gpu->end(commands)}});
    std::exit(0);
  };
  EXPECT_EXIT(leave(), testing::ExitedWithCode(0), "dstAddress-10962");
}

TEST(Exit, WithABatchThatNeverRanSaysThatItIsUnchecked) {
  Gpu gpu(simulated());
  VkCommandBuffer commands = gpu.begin();
  Upload(gpu).record(commands);
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gpu.timeline(), 1}}});
  gpu.closeDevice(false);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "never ran"));
}

// These run in a process of their own, so that each child starts with no exit or signal handler of the layer's.
TEST(FreshExit, HandlerOfTheApplicationMayFinishTheWork) {
  const auto leave = [] {
    // The bundle may run where there is no libdw, which the layer would say on stderr.
    static auto* const gpu = new Gpu(app::Options{.settings = {{"call_stacks", app::onHardware() ? "false" : "true"}}});
    static const auto* const upload = new Upload(*gpu);
    static VkSemaphore gate = gpu->timeline();
    (void)std::atexit([] {
      gpu->signal(gate, 1);
      gpu->idle();
      std::cerr << "arrived: " << static_cast<bool>(upload->arrived());
      gpu->closeDevice();
      for (const Heard& message : gpu->takeMessages()) std::cerr << ", heard " << message.id;
    });
    VkCommandBuffer commands = gpu->begin();
    upload->record(commands);
    gpu->submit({.commands = {gpu->end(commands)}});
    commands = gpu->begin();
    gpu->barrier(commands);
    upload->record(commands);
    gpu->submit({.commands = {gpu->end(commands)}, .waits = {{gate, 1}}});
    std::exit(0);
  };
  EXPECT_EXIT(leave(), testing::ExitedWithCode(0),
              testing::Eq("arrived: 1, heard " + pastAllocation() + ", heard " + pastAllocation()));
}

TEST(FreshExit, FromTheCallbackOrByQuickExitLosesNothing) {
  const auto leave = [](bool quick) {
    auto* gpu = new Gpu;
    gpu->whenHeard = [] { std::exit(0); };
    VkCommandBuffer commands = gpu->begin();
    gpu->copy(commands, {{0, 0x1000, 4}});
    gpu->submit({.commands = {gpu->end(commands)}});
    if (quick) std::quick_exit(0);
    gpu->idle();
  };
  EXPECT_EXIT(leave(false), testing::ExitedWithCode(0), "dstAddress-parameter");
  EXPECT_EXIT(leave(true), testing::ExitedWithCode(0), "srcAddress-parameter.*dstAddress-parameter");
}

// The sanitizers would turn the signal into an exit status.
Gpu& unguarded(const char* engine) {
  (void)std::signal(SIGSEGV, SIG_DFL);
  return *new Gpu(app::Options{.settings = {{"engine", engine}, {"on_error", "pass"}}});
}

void crash(Gpu& gpu, VkCommandBufferUsageFlags flags = 0) {
  const Buffer buffer = gpu.source(64);
  VkCommandBuffer commands = gpu.begin(0, flags);
  gpu.copy(commands, {{buffer.address + 2, buffer.address + 32, 4}});
  gpu.copy(commands, {{buffer.address, buffer.address + 32, 4}, {buffer.address, 0x1000, 64}});
  gpu.run(commands);
}

constexpr const char* kBothNamed =
    "srcAddress-10958.*dstAddress-parameter.*record 1 of 2 writes 64 bytes at address 0x1000";

TEST(FreshExit, RecordThatCrashesTheDriverIsNamed) {
  for (const char* engine : {"gpu", "host"}) {
    for (const VkCommandBufferUsageFlags flags : {0, int{VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT}}) {
      EXPECT_EXIT(crash(unguarded(engine), flags), testing::KilledBySignal(SIGSEGV), kBothNamed);
    }
  }
}

TEST(FreshExit, CrashHandlerOfTheApplicationRunsAfterTheRecordIsNamed) {
  const auto run = [] {
    Gpu& gpu = unguarded("host");
    gpu.runCopy({{gpu.source(4).address, gpu.buffer(4).address, 4}});
    (void)std::signal(SIGSEGV, [](int) { _exit(42); });
    crash(gpu);
  };
  EXPECT_EXIT(run(), testing::ExitedWithCode(42), kBothNamed);
}

// The handler lets the copy through to a protected page, as a page tracker would, and gives up on any other.
TEST(FreshExit, FaultThatTheApplicationHandlesChangesNothing) {
  const auto run = [] {
    Gpu& gpu = unguarded("host");
    static const Buffer tracked = gpu.buffer(kPage, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    struct sigaction action{};
    action.sa_flags = SA_SIGINFO;
    action.sa_sigaction = [](int signal, siginfo_t* info, void*) {
      if (static_cast<uint64_t>(static_cast<uint8_t*>(info->si_addr) - tracked.data) < kPage) {
        mprotect(tracked.data, kPage, PROT_READ | PROT_WRITE);
      } else {
        (void)std::signal(signal, SIG_DFL);
      }
    };
    sigaction(SIGSEGV, &action, nullptr);
    const Buffer source = gpu.source(64);
    for (int round = 0; round < 2; ++round) {
      mprotect(tracked.data, kPage, PROT_NONE);
      gpu.runCopy({{source.address, tracked.address, 64}});
      if (tracked.bytes(0, 64) != source.bytes() || gpu.takeMessages().size() != 1) std::_Exit(1);
    }
    crash(gpu);
  };
  EXPECT_EXIT(run(), testing::KilledBySignal(SIGSEGV), kBothNamed);
}

TEST(FreshExit, GuardedProgramKeepsItsSignalHandlersToItself) {
  const auto run = [] {
    (void)std::signal(SIGSEGV, SIG_DFL);
    expectGuarded(*new Gpu);
    std::_Exit(std::signal(SIGSEGV, SIG_DFL) == SIG_DFL && !HasFailure() ? 0 : 1);
  };
  EXPECT_EXIT(run(), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace test
