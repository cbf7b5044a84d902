// Threads that record, submit, wait and hear findings at once.
#include <barrier>
#include <deque>
#include <future>
#include <latch>
#include <thread>

#include "layer/harness.h"

namespace test {
namespace {

using namespace std::chrono_literals;

VkCommandBuffer recorded(Gpu& gpu, const Upload& upload, int times = 1) {
  VkCommandBuffer commands = gpu.begin();
  for (int i = 0; i < times; ++i) {
    upload.record(commands);
    gpu.barrier(commands);
  }
  return gpu.end(commands);
}

// Polls that show nothing about work which is submitted from here on.
std::function<void()> unrelatedPolls(Gpu& gpu) {
  VkFence unsignalled = gpu.fence();
  VkFence earlier = gpu.fence();
  VkSemaphore timeline = gpu.timeline();
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  app::check(gpu.vk.SetEvent(gpu.device, event));
  gpu.submit({.signals = {{timeline, 1}}, .fence = earlier});
  gpu.idle();
  return [=, &gpu] {
    EXPECT_EQ(gpu.vk.GetFenceStatus(gpu.device, unsignalled), VK_NOT_READY);
    EXPECT_EQ(gpu.vk.WaitForFences(gpu.device, 1, &unsignalled, VK_TRUE, 0), VK_TIMEOUT);
    EXPECT_EQ(gpu.vk.GetFenceStatus(gpu.device, earlier), VK_SUCCESS);
    EXPECT_EQ(gpu.vk.GetEventStatus(gpu.device, event), VK_EVENT_SET);
    gpu.wait(timeline, 1);
  };
}

TEST(Threads, UnrelatedPollsDoNotRunTheCallback) {
  Gpu gpu;
  const auto poll = unrelatedPolls(gpu);
  const Upload upload(gpu);
  const Buffer flag = gpu.buffer(4);
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.vk.CmdFillBuffer(commands, flag.handle, 0, 4, 1);
  gpu.submit({.commands = {gpu.end(commands)}});
  while (std::atomic_ref(*flag.data) == 0) std::this_thread::yield();
  poll();
  gpu.expect({});
  gpu.submit({});
  gpu.expect({pastAllocation()});
  gpu.idle();
  EXPECT_TRUE(upload.arrived());
}

TEST(Threads, OneMayCallVulkanWithTheLockThatAnothersCallbackWaitsFor) {
  Gpu gpu;
  const auto poll = unrelatedPolls(gpu);
  const Upload upload(gpu);
  VkFence fence = gpu.fence();
  VkCommandBuffer other = gpu.begin();
  std::recursive_mutex applicationLock;
  std::atomic<bool> inCallback = false;
  gpu.whenHeard = [&] {
    inCallback = true;
    const std::scoped_lock lock(applicationLock);
  };
  gpu.submit({.commands = {recorded(gpu, upload, 2)}, .fence = fence});

  std::unique_lock lock(applicationLock);
  std::jthread waiter([&] { gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX); });
  while (!inCallback) std::this_thread::yield();
  poll();
  gpu.submit({});
  EXPECT_EQ(gpu.vk.GetFenceStatus(gpu.device, fence), VK_SUCCESS);
  gpu.expect({pastAllocation()});
  gpu.copy(other, {0x1000, 24, 24}, 1);
  gpu.expect({range("address-parameter")});
  lock.unlock();
  waiter.join();
  gpu.whenHeard = nullptr;
  gpu.expect({pastAllocation()});
  EXPECT_TRUE(upload.arrived());
}

// The first submission is held up below Copyguard. If the second gets past it, it runs and is submitted again.
TEST(Threads, OnAnInternallySynchronizedQueueLoseNoFinding) {
  Gpu gpu(simulated(withExtension<VkPhysicalDeviceInternallySynchronizedQueuesFeaturesKHR>(
      VK_KHR_INTERNALLY_SYNCHRONIZED_QUEUES_EXTENSION_NAME)));
  const Upload slow(gpu, false);
  const Upload fast(gpu);
  VkCommandBuffer first = recorded(gpu, slow);
  VkCommandBuffer second = recorded(gpu, fast);
  const std::array fences{gpu.fence(), gpu.fence()};
  std::latch heldUp(1);
  std::promise<void> overtaken;
  knobs().seesSubmit = [&](const VkSubmitInfo& info) {
    if (info.pCommandBuffers[0] != first) return;
    heldUp.count_down();
    overtaken.get_future().wait_for(300ms);
  };
  std::jthread other([&] { gpu.submit({.commands = {first}}); });
  heldUp.wait();
  for (VkFence fence : fences) {
    gpu.submit({.commands = {second}, .fence = fence});
    gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX);
    gpu.expect(fence == fences[0] ? Ids{pastAllocation()} : Ids{});
    EXPECT_TRUE(fast.arrived());
    fast.setBad(false);
  }
  overtaken.set_value();
  other.join();
  gpu.idle();
  EXPECT_TRUE(slow.arrived());
}

TEST(Threads, TwoThatWaitAtOnceBothReturnAfterTheOneFinding) {
  Gpu gpu;
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.end(commands);
  VkSemaphore done = gpu.timeline();
  for (uint64_t round = 1; round <= 100; ++round) {
    std::mutex mutex;
    size_t heard = 0;
    const auto wait = [&] {
      gpu.wait(done, round);
      const std::scoped_lock lock(mutex);
      heard += gpu.messages().size();
      EXPECT_EQ(heard, 1);
    };
    const std::jthread first(wait);
    const std::jthread second(wait);
    gpu.submit({.commands = {commands}, .signals = {{done, round}}});
  }
  EXPECT_TRUE(upload.arrived());
}

TEST(Threads, RecordSubmitAndChurnOnSeveralQueuesAndDevices) {
  constexpr int kRounds = 40;
  std::deque<Gpu> devices;
  devices.emplace_back(simulated());
  devices.emplace_back(simulated());
  std::array<std::mutex, 4> queueLocks;
  std::barrier start(8);
  const auto work = [&](uint32_t thread) {
    Gpu& gpu = devices[thread % 2];
    VkCommandBuffer commands = gpu.allocate(gpu.pool());
    start.arrive_and_wait();
    for (int round = 0; round < kRounds; ++round) {
      const Upload upload(gpu, round % 4 == 0);
      upload.record(gpu.begin(commands, round % 3 == 0 ? kSimultaneous : 0));
      const app::Submission submission{
          .commands = {gpu.end(commands)}, .fence = gpu.fence(), .queue = gpu.queue(0, thread / 2 % 2)};
      {
        const std::scoped_lock lock(queueLocks[thread % 4]);
        gpu.submit(submission);
      }
      gpu.vk.WaitForFences(gpu.device, 1, &submission.fence, VK_TRUE, UINT64_MAX);
      EXPECT_TRUE(upload.arrived());
      gpu.destroy(upload.source.handle);
      gpu.destroy(upload.source.memory.handle);
    }
  };
  {
    std::deque<std::jthread> threads;
    for (uint32_t thread = 0; thread < 8; ++thread) threads.emplace_back(work, thread);
  }
  for (Gpu& gpu : devices) gpu.expect(Ids(kRounds, pastAllocation()));
}

}  // namespace
}  // namespace test
