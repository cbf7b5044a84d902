// Commands: NV calls carried out as KHR calls, faulty drivers, and device loss.
#include "sim/sim.h"

namespace sim {
namespace {

using Record = VkCopyMemoryIndirectCommandKHR;
using Dispatch = VkuDeviceDispatchTable;

// Returns whether the copy is to run.
bool startCopy(VkCommandBuffer commands, uint64_t address) {
  Knobs& knobs = control().knobs;
  trace('C');
  ++control().copies;
  control().lastRecordsAddress = address;
  if (knobs.losesNextCopy) {
    knobs.losesNextCopy = false;
    knobs.lostIn = commands;
  }
  return knobs.lostIn != commands && knobs.driver != Driver::IgnoresCopies;
}

void run(VkCommandBuffer commands, uint64_t address, uint64_t count, uint64_t stride) {
  const VkCopyMemoryIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
                                         nullptr,
                                         0,
                                         0,
                                         static_cast<uint32_t>(count),
                                         {address, count * stride, stride}};
  deviceOf(commands).vk.CmdCopyMemoryIndirectKHR(commands, &info);
}

// On lavapipe an address is a host pointer and a copy a memcpy, so copies can edit private records as they execute.
void runWithoutTails(VkCommandBuffer commands, const VkCopyMemoryIndirectInfoKHR& info) {
  static const uint8_t zero = 0;
  auto& copies = deviceOf(commands).privateRecords;
  const uint64_t edited = copyguard::handleValue(copies.emplace_back(info.copyCount).data());
  std::vector<Record>& edits = copies.emplace_back();
  for (uint64_t i = 0; i < info.copyCount; ++i) {
    edits.push_back({info.copyAddressRange.address + i * info.copyAddressRange.stride, edited + i * sizeof(Record),
                     sizeof(Record)});
    edits.push_back({copyguard::handleValue(&zero), edited + i * sizeof(Record) + offsetof(Record, size), 1});
  }
  run(commands, copyguard::handleValue(edits.data()), edits.size(), sizeof(Record));
  run(commands, edited, info.copyCount, sizeof(Record));
}

VKAPI_ATTR void VKAPI_CALL copyMemory(VkCommandBuffer commands, const VkCopyMemoryIndirectInfoKHR* info) {
  if (!startCopy(commands, info ? info->copyAddressRange.address : 0) || !info) return;
  const auto [address, size, stride] = info->copyAddressRange;
  const Driver driver = control().knobs.driver;
  if (driver == Driver::DropsTail) return runWithoutTails(commands, *info);
  if (driver == Driver::IgnoresStride) return run(commands, address, info->copyCount, sizeof(Record));
  if (driver != Driver::SkipsSecondRecord) return run(commands, address, info->copyCount, stride);
  run(commands, address, 1, stride);
  run(commands, address + 2 * stride, info->copyCount - 2, stride);
}

VKAPI_ATTR void VKAPI_CALL copyImage(VkCommandBuffer commands, const VkCopyMemoryToImageIndirectInfoKHR* info) {
  if (startCopy(commands, info ? info->copyAddressRange.address : 0)) {
    deviceOf(commands).vk.CmdCopyMemoryToImageIndirectKHR(commands, info);
  }
}

VKAPI_ATTR void VKAPI_CALL copyMemoryNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                        uint32_t stride) {
  const VkCopyMemoryIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, 0, 0, count,
                                         {address, uint64_t{count} * stride, stride}};
  copyMemory(commands, &info);
}

VKAPI_ATTR void VKAPI_CALL copyImageNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                       uint32_t stride, VkImage image, VkImageLayout layout,
                                       const VkImageSubresourceLayers* subresources) {
  const VkCopyMemoryToImageIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
                                                nullptr,
                                                0,
                                                count,
                                                {address, uint64_t{count} * stride, stride},
                                                image,
                                                layout,
                                                subresources};
  copyImage(commands, &info);
}

// What is recorded after the fatal copy never runs.
template <auto Next, char Letter, typename = decltype(Next)>
struct UntilLost;

template <auto Next, char Letter, typename... Args>
struct UntilLost<Next, Letter, void (VKAPI_PTR* Dispatch::*)(VkCommandBuffer, Args...)> {
  static VKAPI_ATTR void VKAPI_CALL call(VkCommandBuffer commands, Args... args) {
    ++control().commands;
    if (Letter != 0) trace(Letter);
    if (control().knobs.lostIn != commands) (deviceOf(commands).vk.*Next)(commands, args...);
  }
};

VKAPI_ATTR void VKAPI_CALL dispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
  ++control().dispatches;
  UntilLost<&Dispatch::CmdDispatch, 'D'>::call(commands, x, y, z);
}

VKAPI_ATTR void VKAPI_CALL dispatchIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset) {
  ++control().dispatches;
  UntilLost<&Dispatch::CmdDispatchIndirect, 'D'>::call(commands, buffer, offset);
}

// '|' orders everything, the host included; ':' orders a dispatch and its indirect arguments after another.
VKAPI_ATTR void VKAPI_CALL barrier(VkCommandBuffer commands, VkPipelineStageFlags from, VkPipelineStageFlags to,
                                   VkDependencyFlags flags, uint32_t count, const VkMemoryBarrier* memory,
                                   uint32_t bufferCount, const VkBufferMemoryBarrier* buffers, uint32_t imageCount,
                                   const VkImageMemoryBarrier* images) {
  ++control().commands;
  const auto covers = [&](VkFlags fromStages, VkFlags toStages, VkFlags written, VkFlags used) {
    return count != 0 && !(fromStages & ~from) && !(toStages & ~to) && !(written & ~memory->srcAccessMask) &&
           !(used & ~memory->dstAccessMask);
  };
  constexpr VkFlags kAll = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT;
  constexpr VkFlags kCompute = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
  if (covers(kAll, kAll, VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_WRITE_BIT,
             VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT)) {
    trace('|');
  }
  if (covers(kCompute, kCompute | VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT, VK_ACCESS_SHADER_WRITE_BIT,
             VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_SHADER_WRITE_BIT | VK_ACCESS_INDIRECT_COMMAND_READ_BIT)) {
    trace(':');
  }
  deviceOf(commands).vk.CmdPipelineBarrier(commands, from, to, flags, count, memory, bufferCount, buffers, imageCount,
                                           images);
}

template <typename Function>
struct Ignored;

template <typename... Args>
struct Ignored<void(VKAPI_PTR*)(Args...)> {
  static VKAPI_ATTR void VKAPI_CALL call(Args...) {}
};

// A bank shows in the trace as its digit.
void traceBank(const void* chain) {
  if (const auto* bank = vku::FindStructInPNextChain<VkPushConstantBankInfoNV>(chain)) {
    trace(static_cast<char>('0' + bank->bank));
  }
}

VKAPI_ATTR void VKAPI_CALL pushData(VkCommandBuffer, const VkPushDataInfoEXT* info) { traceBank(info->pNext); }

VKAPI_ATTR void VKAPI_CALL pushConstants(VkCommandBuffer commands, const VkPushConstantsInfo* info) {
  traceBank(info->pNext);
  const auto* bank = vku::FindStructInPNextChain<VkPushConstantBankInfoNV>(info->pNext);
  if (!bank || bank->bank == 0) deviceOf(commands).vk.CmdPushConstants2(commands, info);
}

}  // namespace

void trace(char letter) {
  if (std::string* letters = control().knobs.trace) *letters += letter;
}

std::span<const Hook> commandHooks() {
  static const std::array hooks{
      Hook("vkCmdCopyMemoryIndirectKHR", copyMemory),
      Hook("vkCmdCopyMemoryToImageIndirectKHR", copyImage),
      Hook("vkCmdCopyMemoryIndirectNV", copyMemoryNv),
      Hook("vkCmdCopyMemoryToImageIndirectNV", copyImageNv),
      Hook("vkCmdPipelineBarrier", barrier),
      Hook("vkCmdDispatch", dispatch),
      Hook("vkCmdDispatchIndirect", dispatchIndirect),
      Hook("vkCmdBindPipeline", UntilLost<&Dispatch::CmdBindPipeline, 0>::call),
      Hook("vkCmdPushConstants", UntilLost<&Dispatch::CmdPushConstants, 0>::call),
      Hook("vkCmdFillBuffer", UntilLost<&Dispatch::CmdFillBuffer, 'T'>::call),
      Hook("vkCmdCopyBuffer", UntilLost<&Dispatch::CmdCopyBuffer, 'T'>::call),
      Hook("vkCmdBeginVideoCodingKHR", Ignored<PFN_vkCmdBeginVideoCodingKHR>::call),
      Hook("vkCmdEndVideoCodingKHR", Ignored<PFN_vkCmdEndVideoCodingKHR>::call),
      Hook("vkCmdBindResourceHeapEXT", Ignored<PFN_vkCmdBindResourceHeapEXT>::call),
      Hook("vkCmdBindSamplerHeapEXT", Ignored<PFN_vkCmdBindSamplerHeapEXT>::call),
      Hook("vkCmdCopyMemoryKHR", Ignored<PFN_vkCmdCopyMemoryKHR>::call),
      Hook("vkCmdCopyMemoryToImageKHR", Ignored<PFN_vkCmdCopyMemoryToImageKHR>::call),
      Hook("vkCmdCopyImageToMemoryKHR", Ignored<PFN_vkCmdCopyImageToMemoryKHR>::call),
      Hook("vkCmdFillMemoryKHR", Ignored<PFN_vkCmdFillMemoryKHR>::call),
      Hook("vkCmdUpdateMemoryKHR", Ignored<PFN_vkCmdUpdateMemoryKHR>::call),
      Hook("vkCmdCopyQueryPoolResultsToMemoryKHR", Ignored<PFN_vkCmdCopyQueryPoolResultsToMemoryKHR>::call),
      Hook("vkCmdPushDataEXT", pushData),
      Hook("vkCmdPushConstants2", pushConstants)};
  return hooks;
}

}  // namespace sim
