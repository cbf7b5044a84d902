// How long the device takes for a call, by its own timestamps, and in its own memory.
#include <fmt/format.h>

#include <numeric>
#include <random>

#include "cli/selftest/cases.h"
#include "cli/selftest/test_device.h"
#include "copies/checks/call_driver.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {
namespace {

constexpr uint64_t kTimedBytes = 256;  // of a record

double medianMicroseconds(TestDevice& device, const std::function<void(VkCommandBuffer)>& record) {
  const VkuDeviceDispatchTable& vk = device.vk;
  VkQueryPool pool = device.make(vk.CreateQueryPool, vk.DestroyQueryPool,
                                 {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 2}, "vkCreateQueryPool");
  const uint64_t validBits = UINT64_MAX >> (64 - device.familyProperties.timestampValidBits);
  std::array<double, 9> times{};
  for (double& time : times) {
    vk.ResetQueryPool(device.handle, pool, 0, 2);
    requireSilence(device.run([&](VkCommandBuffer commands) {
      vk.CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
      record(commands);
      vk.CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
    }));
    std::array<uint64_t, 2> ticks{};
    succeed(vk.GetQueryPoolResults(device.handle, pool, 0, 2, sizeof(ticks), ticks.data(), sizeof(uint64_t),
                                   VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT),
            "vkGetQueryPoolResults");
    time = static_cast<double>((ticks[1] - ticks[0]) & validBits) * device.timestampPeriod / 1000;
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
}

void measureShuffled(TestDevice& device, Command command, uint32_t count) {
  const std::string load = fmt::format("{} shuffled records of {} bytes", count, kTimedBytes);
  enterStep(load);
  const auto inDevice = [&](uint64_t size, VkBufferUsageFlags usage = 0) {
    return device.boundBuffer(size, usage | kBothTransfers | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, false).handle;
  };
  VkBuffer from = inDevice(count * kTimedBytes);
  VkBuffer to = inDevice(count * kTimedBytes);
  std::vector<uint64_t> slots(count);
  std::iota(slots.begin(), slots.end(), 0);
  std::ranges::shuffle(slots, std::mt19937(count));
  const VkDeviceAddress source = device.addressOf(from);
  const VkDeviceAddress destination = device.addressOf(to);
  std::vector<VkBufferCopy> regions;
  std::vector<gpu::MemoryRecord> records;
  for (const uint64_t slot : slots) {
    const VkBufferCopy& region = regions.emplace_back(regions.size() * kTimedBytes, slot * kTimedBytes, kTimedBytes);
    records.push_back({source + region.srcOffset, destination + region.dstOffset, kTimedBytes});
  }

  GuardedBuffer stored = device.holding("records", records, kBothTransfers);
  VkBuffer table = inDevice(stored.bytes.size(), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  requireSilence(device.run([&](VkCommandBuffer commands) {
    const VkBufferCopy all{0, 0, stored.bytes.size()};
    device.vk.CmdCopyBuffer(commands, stored.handle, table, 1, &all);
    device.vk.CmdFillBuffer(commands, from, 0, VK_WHOLE_SIZE, 1);
  }));
  stored.address = device.addressOf(table);

  const bool isDirect = !device.withLayer && !device.family.driverHas(command);
  device.outcome.timings.push_back(
      {load, medianMicroseconds(device, [&](VkCommandBuffer commands) {
         isDirect ? device.vk.CmdCopyBuffer(commands, from, to, count, regions.data())
                  : callDriver(device.vk, commands, TestDevice::callFor(command, stored, sizeof(gpu::MemoryRecord)));
       })});
}

}  // namespace

void measureCopies(TestDevice& device, Command command) {
  if (device.familyProperties.timestampValidBits == 0) return device.notApplicable("the family has no timestamps");
  for (const uint32_t count : {16, 60000}) measureShuffled(device, command, count);
}

}  // namespace copyguard
