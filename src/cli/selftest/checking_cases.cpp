// What the layer finds in copies to memory. Even if it fails to skip a bad record, that stays within guard bytes.
#include <copyguard/annotations.h>
#include <fmt/format.h>

#include "cli/selftest/cases.h"
#include "cli/selftest/expected_findings.h"
#include "cli/selftest/memory_copies.h"
#include "cli/selftest/word_copier.h"
#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

using Records = std::vector<gpu::MemoryRecord>;

constexpr VkBufferUsageFlags kStorage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;

// A shader writes the records, where the layer can run one too. Until then they are all zero.
std::vector<Message> writeAndCopy(TestDevice& device, Command command, const Records& records) {
  const bool byShader = device.family.skipsBadRecords;
  const GuardedBuffer stored = device.holding("records", byShader ? Records(records.size()) : records,
                                              VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | kStorage);
  const GuardedBuffer input = byShader ? device.holding("shader's input", records, kStorage) : stored;
  return device.run([&](VkCommandBuffer commands) {
    if (byShader) {
      WordCopier writer(device);
      writer.bind(commands, WordSource::allOf(input), stored);
      writer.dispatch(commands);
      device.barrier(commands);
    }
    callDriver(device.vk, commands, TestDevice::callFor(command, stored, sizeof(gpu::MemoryRecord)));
  });
}

// Kind 0 is the only one that is safe where nothing is skipped.
constexpr uint32_t kKindsOfFault = 8;
void spoil(gpu::MemoryRecord& record, uint32_t kind, const MemoryCopies& copies, const GuardedBuffer& unreadable) {
  const uint64_t size = copies.source.bytes.size();
  switch (kind) {
    case 0:
      record.source = unreadable.address;
      break;
    case 1:
      record.source += 2;
      break;
    case 2:
      record.destination += 1;
      break;
    case 3:
      record.size += 1;
      break;
    case 4:
      record.source = copies.source.address - 64;
      break;
    case 5:
      record.destination = copies.destination.address - 64;
      break;
    case 6:
      record = {copies.source.address + size - 4, record.destination, 8};
      break;
    default:
      record = {record.source, copies.destination.address + size - 4, 8};
  }
}

void checkSlots(TestDevice& device, Command command, uint32_t count, bool shuffled, bool spoiled) {
  enterStep(fmt::format("{} with {} records{}", commandName(command), spoiled ? "bad" : "valid",
                        shuffled ? ", shuffled" : ""));
  MemoryCopies copies(device, count * MemoryCopies::kSlotBytes);
  const GuardedBuffer unreadable = device.guardedBuffer("third", 64, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  Records records = copies.slots(count, shuffled);
  ExpectedFindings expected(command);
  if (spoiled) {
    // From the last record, which is the one that a wrong bound would miss. Only one of them overruns the destination.
    const uint32_t step = count / 20 + 3;
    for (uint32_t fault = 0; fault * step < count; ++fault) {
      const uint32_t kind = fault == 0 ? kKindsOfFault - 1 : fault % (kKindsOfFault - 1);
      spoil(records[count - 1 - fault * step], device.family.skipsBadRecords ? kind : 0, copies, unreadable);
    }
    if (count > step) {
      // Both write the same bytes, so the result is still known.
      const uint32_t other = (count - 1) % step == 0 ? 1 : 0;
      records[count - 2] = records[other];
      for (const uint32_t twin : {other, count - 2}) expected.add(Rule::Overlap, twin);
    }
  }
  const std::vector<bool> skipped = expected.judge(records, {copies.source, copies.destination, unreadable});
  for (uint32_t index = 0; index < count; ++index) {
    if (!skipped[index]) {
      copies.expect(records[index], records[index].source == unreadable.address ? unreadable : copies.source);
    }
  }
  expected.compareWith(writeAndCopy(device, command, records));
  copies.requireRight();
}

}  // namespace

void tryRecords(TestDevice& device, Command command, uint32_t count) {
  checkSlots(device, command, count, false, false);
  checkSlots(device, command, count, true, false);
  checkSlots(device, command, count, true, true);
}

void tryKeptState(TestDevice& device, Command command) {
  enterStep(fmt::format("a dispatch after {}", commandName(command)));
  MemoryCopies copies(device, 4 * MemoryCopies::kSlotBytes);
  const Records records = copies.slots(4, false);
  copies.expect(records);
  const GuardedBuffer stored = device.holding("records", records, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const GuardedBuffer input = device.guardedBuffer("shader's input", 400, kStorage);
  const GuardedBuffer output = device.guardedBuffer("shader's output", 512, kStorage);
  std::vector<std::byte> expected = output.content();
  std::ranges::copy(input.bytes, expected.begin());
  WordCopier shader(device);
  requireSilence(device.run([&](VkCommandBuffer commands) {
    shader.bind(commands, WordSource::allOf(input), output);
    callDriver(device.vk, commands, TestDevice::callFor(command, stored, sizeof(gpu::MemoryRecord)));
    shader.dispatch(commands);
  }));
  if (!std::ranges::equal(output.bytes, expected)) {
    throw WrongResult("the dispatch has another result", Cause::Copyguard);
  }
  copies.requireRight();
}

void tryRace(TestDevice& device, Command command) {
  for (const bool hasBarrier : {true, false}) {
    enterStep(fmt::format("a fill and {} with {} barrier", commandName(command), hasBarrier ? "a" : "no"));
    const MemoryCopies copies(device, 256);
    const GuardedBuffer stored = device.holding(
        "records", Records{copies.record(0, 0, 16), copies.record(128, 128, 16)}, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    const std::vector<Message> messages = device.run([&](VkCommandBuffer commands) {
      device.vk.CmdFillBuffer(commands, copies.source.handle, 128, 64, 0);
      if (hasBarrier) device.barrier(commands);
      callDriver(device.vk, commands, TestDevice::callFor(command, stored, sizeof(gpu::MemoryRecord)));
    });
    ExpectedFindings expected(command);
    if (!hasBarrier) expected.add(Rule::ReadAfterWrite, 1);
    expected.compareWith(messages);
  }
}

void tryInstrumentedShader(TestDevice& device, Command command) {
  enterStep(fmt::format("{} with a bad record from a shader", commandName(command)));
  MemoryCopies copies(device, 65 * MemoryCopies::kSlotBytes);
  Records records = copies.slots(65, false);
  copies.expect(Records(records.begin(), records.end() - 1));
  records.back().source += 2;
  ExpectedFindings expected(command);
  expected.add(Rule::SourceAlignment, 64);
  const std::vector<Message> messages = writeAndCopy(device, command, records);
  expected.compareWith(messages);
  // One invocation writes each word.
  const std::vector<MessageShader>& writers = messages.front().shaders;
  constexpr uint32_t kWords = sizeof(gpu::MemoryRecord) / 4;
  const auto wroteIt = [](const MessageShader& writer) {
    return !writer.invocation.empty() && writer.invocation[0] / kWords == 64;
  };
  if (writers.empty() || !std::ranges::all_of(writers, wroteIt)) {
    throw WrongResult("the layer does not name the invocation that wrote the record", Cause::Copyguard);
  }
  copies.requireRight();
}

void tryAnnotations(TestDevice& device, Command command) {
  for (const uint32_t count : {4, 2049}) {
    enterStep(fmt::format("{} with {} records, of which the last leaves its allocation", commandName(command), count));
    MemoryCopies copies(device, count * MemoryCopies::kSlotBytes);
    Records records = copies.slots(count, true);
    const CopyguardDevice guard = copyguardOpen(device.handle, device.vk.GetDeviceProcAddr);
    copyguardDeclarePool(&guard, copies.destination.address, copies.destination.bytes.size());
    for (const gpu::MemoryRecord& each : records) copyguardAllocate(&guard, each.destination, each.size, "slot");
    records.back().size += 4;
    copies.expect(records);
    ExpectedFindings expected(command);
    expected.add(Rule::DestinationOutsideAllocation, count - 1);
    expected.compareWith(writeAndCopy(device, command, records));
    copies.requireRight();
  }
}

}  // namespace copyguard
