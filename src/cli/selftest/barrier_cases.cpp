// The narrowest valid barriers around a copy. The old bytes are read first, so that a cache which the driver forgets
// holds them. No wider barrier may come between the two reads, since it would empty that cache.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/selftest/cases.h"
#include "cli/selftest/readers.h"

namespace copyguard {
namespace {

constexpr uint32_t kOldVersion = 1;
constexpr uint32_t kNewVersion = 2;

GuardedBuffer sourceOf(TestDevice& device, const std::vector<uint32_t>& words) {
  return device.holding("source", words, VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
                        Placement::Device);
}

GuardedBuffer recordsFor(TestDevice& device, const WordTarget& target, const GuardedBuffer& source) {
  return device.holding("records", target.recordFrom(source),
                        VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, Placement::Device);
}

GuardedBuffer readersOutput(TestDevice& device) {
  return device.guardedBuffer("reader's", 4 * uint64_t{WordSource::kFixedWords},
                              VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
}

bool holdsVersion(const GuardedBuffer& buffer, uint32_t version) {
  const std::vector<uint32_t> words = wordsOfVersion(version);
  return std::ranges::equal(buffer.bytes, std::as_bytes(std::span(words)));
}

void requireNewVersion(const GuardedBuffer& seen) {
  if (holdsVersion(seen, kNewVersion)) return;
  throw WrongResult(holdsVersion(seen, kOldVersion) ? "it still reads the old bytes"
                                                    : "it reads bytes that the copy did not write");
}

bool canTryBarriers(TestDevice& device, Command command) {
  if (!device.hasVulkan13) {
    device.notApplicable("the device lacks Vulkan 1.3");
  } else if (!WordTarget::isSupported(device, command, 0)) {
    device.notApplicable("VK_FORMAT_R32_UINT takes no indirect copy");
  }
  return device.outcome.status != Status::NotApplicable;
}

// If this fails, the barriers are not to blame, and what the copy writes is not safe as the arguments of a draw.
void copyWithFullBarrier(TestDevice& device, Command command) {
  enterStep(fmt::format("{} with a full barrier", commandName(command)));
  WordTarget target(device, command, wordsOfVersion(kOldVersion));
  const GuardedBuffer records = recordsFor(device, target, sourceOf(device, wordsOfVersion(kNewVersion)));
  const GuardedBuffer seen = readersOutput(device);
  requireSilence(device.run([&](VkCommandBuffer commands) {
    target.prepare(commands);
    target.copyIndirectly(commands, records);
    device.barrier(commands);
    target.copyDirectlyTo(commands, seen);
  }));
  if (!holdsVersion(seen, kNewVersion)) throw WrongResult("the copy itself is wrong, so no narrower barrier is tried");
}

void readAroundCopy(TestDevice& device, Command command, const Reader& reader) {
  WordTarget target(device, command, reader.contentFor(kOldVersion), reader.usage);
  const GuardedBuffer records = recordsFor(device, target, sourceOf(device, reader.contentFor(kNewVersion)));
  const GuardedBuffer before = readersOutput(device);
  const GuardedBuffer after = readersOutput(device);
  ReadyReader ready(device, reader);
  requireSilence(device.run([&](VkCommandBuffer commands) {
    target.prepare(commands, reader.layout);
    ready.read(commands, target, before);
    if (reader.layout == VK_IMAGE_LAYOUT_GENERAL) {
      target.barrier(commands, {reader.scope.stage}, {kCopyWrites.stage});
    } else {
      target.barrier(commands, {reader.scope.stage}, kCopyWrites, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    }
    target.copyIndirectly(commands, records);
    target.barrier(commands, kCopyWrites, reader.scope, reader.layout);
    ready.read(commands, target, after);
  }));
  if (!holdsVersion(before, kOldVersion)) throw WrongResult("the read before the copy does not give the old bytes");
  requireNewVersion(after);
}

void readOnHostAroundCopy(TestDevice& device, Command command) {
  WordTarget target(device, command, wordsOfVersion(kOldVersion), 0, Placement::Host);
  const GuardedBuffer records = recordsFor(device, target, sourceOf(device, wordsOfVersion(kNewVersion)));
  requireSilence(device.runBetweenHostReads([&](VkCommandBuffer commands) {
    target.copyIndirectly(commands, records);
    target.barrier(commands, kCopyWrites, {VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT});
  }));
  requireNewVersion(target.buffer());
}

BarrierScope scopeOfRecords(Command command) {
  if (!isNv(command)) return {VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  // The NV commands are older than that stage, and a driver may take their records for either of these.
  return {VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT | VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT,
          VK_ACCESS_2_TRANSFER_READ_BIT | VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
}

// The old record is as valid as the new one, so a driver that reads it again does no harm.
void writeBetweenCopies(TestDevice& device, Command command, bool writesRecords) {
  WordTarget first(device, command, wordsOfVersion(0));
  WordTarget second(device, command, wordsOfVersion(0));
  const GuardedBuffer source = sourceOf(device, wordsOfVersion(kOldVersion));
  const GuardedBuffer newSource = sourceOf(device, wordsOfVersion(kNewVersion));
  const GuardedBuffer records = recordsFor(device, first, source);
  const GuardedBuffer newRecords = recordsFor(device, second, writesRecords ? newSource : source);
  const GuardedBuffer& written = writesRecords ? records : source;
  const BarrierScope reads = writesRecords ? scopeOfRecords(command) : kCopyReads;
  constexpr BarrierScope kShaderWrites{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT};
  const GuardedBuffer inFirst = readersOutput(device);
  const GuardedBuffer inSecond = readersOutput(device);
  WordCopier shader(device);
  requireSilence(device.run([&](VkCommandBuffer commands) {
    first.prepare(commands);
    second.prepare(commands);
    first.copyIndirectly(commands, records);
    bufferBarrier(device, commands, written.handle, {reads.stage}, {kShaderWrites.stage});
    shader.bind(commands, WordSource::allOf(writesRecords ? newRecords : newSource), written);
    shader.dispatch(commands);
    bufferBarrier(device, commands, written.handle, kShaderWrites, reads);
    second.copyIndirectly(commands, writesRecords ? records : newRecords);
    device.barrier(commands);
    first.copyDirectlyTo(commands, inFirst);
    second.copyDirectlyTo(commands, inSecond);
  }));
  if (!holdsVersion(inFirst, kOldVersion)) throw WrongResult("the copy before the shader does not give the old bytes");
  if (!holdsVersion(inSecond, kNewVersion)) throw WrongResult("the copy does not see what the shader wrote");
}

}  // namespace

void tryBarriersAfterCopy(TestDevice& device, Command command) {
  if (!canTryBarriers(device, command)) return;
  copyWithFullBarrier(device, command);
  const auto stepTo = [&](const char* reader) {
    return fmt::format("{} with a barrier to {}", commandName(command), reader);
  };
  std::vector<const char*> leftOut;
  for (const Reader& reader : readersAfter(command)) {
    if (!reader.runsOn(device.familyProperties.queueFlags)) continue;
    if ((reader.draws() && !device.hasVertexStores) || !WordTarget::isSupported(device, command, reader.usage)) {
      leftOut.push_back(reader.name);
    } else {
      device.tryApart(stepTo(reader.name), [&] { readAroundCopy(device, command, reader); });
    }
  }
  if (!isImage(command)) device.tryApart(stepTo("the host"), [&] { readOnHostAroundCopy(device, command); });
  if (!leftOut.empty()) device.note(fmt::format("not tried with {}", fmt::join(leftOut, ", ")));
}

void tryBarriersBeforeCopy(TestDevice& device, Command command) {
  if (!(device.familyProperties.queueFlags & VK_QUEUE_COMPUTE_BIT)) {
    return device.notApplicable("the family has no compute support");
  }
  if (!canTryBarriers(device, command)) return;
  copyWithFullBarrier(device, command);
  for (const bool writesRecords : {true, false}) {
    device.tryApart(fmt::format("{} with a barrier from a shader to its {}", commandName(command),
                                writesRecords ? "records" : "sources"),
                    [&] { writeBetweenCopies(device, command, writesRecords); });
  }
}

}  // namespace copyguard
