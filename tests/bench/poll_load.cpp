// A poll of a fence while another thread's wait analyses its results.
#include <chrono>
#include <future>
#include <thread>

#include "bench/loads.h"

namespace bench {

std::pair<double, double> pollBesideAnalysis(app::App& gpu, uint32_t records) {
  const auto timed = [](auto call) {
    const auto start = std::chrono::steady_clock::now();
    call();
    return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
  };
  const app::Buffer bytes = gpu.buffer(8);
  const app::Buffer flag = gpu.buffer(4);
  VkFence unrelated = gpu.fence();
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, gpu.store(std::vector<app::MemoryCopy>(records, {bytes.address, bytes.address + 4, 4})), records);
  VkCommandBuffer last = gpu.begin();
  gpu.barrier(last);
  gpu.vk.CmdFillBuffer(last, flag.handle, 0, 4, 1);
  gpu.submit({.commands = {gpu.end(commands), gpu.end(last)}});
  // So that the wait is all analysis.
  while (std::atomic_ref(*flag.data) == 0) std::this_thread::yield();
  auto poll = std::async(std::launch::async, [&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return timed([&] { gpu.vk.GetFenceStatus(gpu.device, unrelated); });
  });
  const double wait = timed([&] { gpu.idle(); });
  const std::pair times(wait, poll.get());
  gpu.destroy(gpu.lastRecords.handle);
  gpu.destroy(gpu.lastRecords.memory.handle);
  gpu.takeMessages();
  return times;
}

}  // namespace bench
