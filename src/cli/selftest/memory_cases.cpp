// Valid copies to memory. Each step adds one thing, so that the first to fail names the fault.
#include <fmt/format.h>

#include "cli/selftest/cases.h"
#include "cli/selftest/memory_copies.h"
#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

struct CallOptions {
  uint64_t spacing = 1;  // Only each `spacing`th record is in the call. The others lie in its padding.
  Placement where = Placement::Host;
  VkAddressCopyFlagsKHR flags = 0;
};

void copyAndCompare(TestDevice& device, Command command, const MemoryCopies& copies,
                    const std::vector<gpu::MemoryRecord>& records, const CallOptions& options = {}) {
  const GuardedBuffer stored = device.holding("records", records, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, options.where);
  CopyCall call = TestDevice::callFor(command, stored, options.spacing * sizeof(gpu::MemoryRecord));
  call.sourceFlags = call.destinationFlags = options.flags;
  const std::vector<Message> messages =
      device.run([&](VkCommandBuffer commands) { callDriver(device.vk, commands, call); });
  if (!std::ranges::equal(stored.bytes, std::as_bytes(std::span(records)))) {
    throw WrongResult("the records themselves are overwritten");
  }
  requireSilence(messages, copies.whatIsWrong().empty());
  copies.requireRight();
}

void copySizes(TestDevice& device, Command command, const char* step, const std::vector<uint64_t>& sizes,
               const CallOptions& options = {}) {
  enterStep(fmt::format("{} with {}", commandName(command), step));
  constexpr uint64_t kGap = 68;
  uint64_t bytes = kGap;
  for (const uint64_t size : sizes) bytes += size + kGap;
  MemoryCopies copies(device, bytes, options.where);
  std::vector<gpu::MemoryRecord> records;
  uint64_t offset = 0;
  for (const uint64_t size : sizes) {
    const gpu::MemoryRecord record = copies.record(offset, offset + 8, size);
    if (records.size() % options.spacing == 0) copies.expect({record});
    records.push_back(record);
    offset += size + kGap;
  }
  copyAndCompare(device, command, copies, records, options);
}

void copySlots(TestDevice& device, Command command, uint32_t count) {
  enterStep(fmt::format("{} with {} records", commandName(command), count));
  MemoryCopies copies(device, count * MemoryCopies::kSlotBytes);
  const std::vector<gpu::MemoryRecord> records = copies.slots(count, true);
  copies.expect(records);
  copyAndCompare(device, command, copies, records);
}

void copyInHostMemory(TestDevice& device, Command command) {
  copySizes(device, command, "one record of 256 bytes", {256});
  copySizes(device, command, "four records of 256 bytes", {256, 256, 256, 256});
  copySizes(device, command, "a stride of 48", {256, 256, 256, 256, 256, 256}, {.spacing = 2});
  copySizes(device, command, "sizes that are no multiple of 256", {260, 4, 12, 252, 4100, 65540, 4194308});
  copySlots(device, command, 2049);
}

}  // namespace

void tryMemoryCopiesInDevice(TestDevice& device, Command command) {
  const std::vector<uint64_t> sizes{256, 260, 4, 12, 252, 4100, 262148};
  copySizes(device, command, "buffers in the device's memory", sizes, {.where = Placement::Device});
  if (isNv(command)) return;
  copySizes(device, command, "VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR", sizes,
            {.where = Placement::Device, .flags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR});
}

void tryEachKindOfMemoryCopy(TestDevice& device, Command command) {
  copyInHostMemory(device, command);
  tryMemoryCopiesInDevice(device, command);
}

void tryDriverMemoryCopies(TestDevice& device, Command command) {
  copyInHostMemory(device, command);
  copySlots(device, command, 200000);
}

void tryEmptyMemoryRecord(TestDevice& device, Command command) {
  for (const bool isAlone : {true, false}) {
    enterStep(fmt::format("{} with {}", commandName(command),
                          isAlone ? "one empty record" : "empty records among valid ones"));
    MemoryCopies copies(device, 2048);
    const gpu::MemoryRecord empty = gpu::emptyMemoryRecord(copies.destination.address + 1024);
    const std::vector valid{copies.record(0, 0, 256), copies.record(512, 512, 256)};
    if (!isAlone) copies.expect(valid);
    copyAndCompare(device, command, copies,
                   isAlone ? std::vector{empty} : std::vector{empty, valid[0], empty, valid[1]});
  }
}

}  // namespace copyguard
