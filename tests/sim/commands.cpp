// Commands other than the indirect copies: their trace, and device loss.
#include "sim/sim.h"

namespace sim {
namespace {

using Dispatch = VkuDeviceDispatchTable;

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

VKAPI_ATTR void VKAPI_CALL bindPipeline(VkCommandBuffer commands, VkPipelineBindPoint point, VkPipeline pipeline) {
  if (control().knobs.seesBoundPipeline) control().knobs.seesBoundPipeline(pipeline);
  UntilLost<&Dispatch::CmdBindPipeline, 0>::call(commands, point, pipeline);
}

void countDispatch() {
  ++control().dispatches;
  // Stands for a fault in Copyguard's own work, since a simulated driver's copies need no dispatch.
  static const bool crashes = std::getenv("SIMULATED_CRASH_IN_DISPATCH") != nullptr;
  if (crashes) std::abort();
}

VKAPI_ATTR void VKAPI_CALL dispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
  countDispatch();
  UntilLost<&Dispatch::CmdDispatch, 'D'>::call(commands, x, y, z);
}

VKAPI_ATTR void VKAPI_CALL dispatchIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset) {
  countDispatch();
  control().lastDispatchArguments = buffer;
  UntilLost<&Dispatch::CmdDispatchIndirect, 'D'>::call(commands, buffer, offset);
}

// '|' orders everything, the host included; ':' orders a dispatch and its indirect arguments after another.
// '<' lets a pre-pass read what came before, and '>' lets a copy and the host read its results. '.' puts a transfer
// after the copies, and '!' shows that to the host before any signal.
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
  constexpr VkFlags kIndirect = VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT;
  constexpr VkFlags kTransfer = VK_PIPELINE_STAGE_TRANSFER_BIT;
  constexpr VkFlags kShaderWrite = VK_ACCESS_SHADER_WRITE_BIT;
  constexpr VkFlags kTransferWrite = VK_ACCESS_TRANSFER_WRITE_BIT;
  constexpr VkFlags kShaderUse = VK_ACCESS_SHADER_READ_BIT | kShaderWrite | VK_ACCESS_INDIRECT_COMMAND_READ_BIT;
  if (covers(kAll, kAll, VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_WRITE_BIT,
             VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT)) {
    trace('|');
  } else if (covers(kAll, kCompute | kIndirect | kTransfer, kShaderWrite | kTransferWrite | VK_ACCESS_HOST_WRITE_BIT,
                    kShaderUse | kTransferWrite)) {
    trace('<');
  } else if (covers(kCompute, kAll, kShaderWrite, VK_ACCESS_INDIRECT_COMMAND_READ_BIT | VK_ACCESS_HOST_READ_BIT)) {
    trace('>');
  } else if (covers(kCompute, kCompute | kIndirect, kShaderWrite, kShaderUse)) {
    trace(':');
  } else if (covers(kTransfer, kAll, kTransferWrite, VK_ACCESS_HOST_READ_BIT)) {
    trace('!');
  } else if (covers(kTransfer, kTransfer, 0, 0)) {
    trace('.');
  }
  deviceOf(commands).vk.CmdPipelineBarrier(commands, from, to, flags, count, memory, bufferCount, buffers, imageCount,
                                           images);
}

// lavapipe runs its commands in order, so a fill will do.
VKAPI_ATTR void VKAPI_CALL writeMarker(VkCommandBuffer commands, VkPipelineStageFlagBits stage, VkBuffer buffer,
                                       VkDeviceSize offset, uint32_t value) {
  if (stage == VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT) trace('M');
  UntilLost<&Dispatch::CmdFillBuffer, 0>::call(commands, buffer, offset, sizeof(value), value);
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
      Hook("vkCmdPipelineBarrier", barrier),
      Hook("vkCmdWriteBufferMarkerAMD", writeMarker),
      Hook("vkCmdDispatch", dispatch),
      Hook("vkCmdDispatchIndirect", dispatchIndirect),
      Hook("vkCmdBindPipeline", bindPipeline),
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
      Hook("vkCmdDispatchIndirect2KHR", Ignored<PFN_vkCmdDispatchIndirect2KHR>::call),
      Hook("vkCmdDrawIndirect2KHR", Ignored<PFN_vkCmdDrawIndirect2KHR>::call),
      Hook("vkCmdDrawIndirectCount2KHR", Ignored<PFN_vkCmdDrawIndirectCount2KHR>::call),
      Hook("vkCmdDrawIndexedIndirect2KHR", Ignored<PFN_vkCmdDrawIndexedIndirect2KHR>::call),
      Hook("vkCmdDrawIndexedIndirectCount2KHR", Ignored<PFN_vkCmdDrawIndexedIndirectCount2KHR>::call),
      Hook("vkCmdDrawIndirectByteCountEXT", Ignored<PFN_vkCmdDrawIndirectByteCountEXT>::call),
      Hook("vkCmdDrawMeshTasksIndirectEXT", Ignored<PFN_vkCmdDrawMeshTasksIndirectEXT>::call),
      Hook("vkCmdDrawMeshTasksIndirectCountEXT", Ignored<PFN_vkCmdDrawMeshTasksIndirectCountEXT>::call),
      Hook("vkCmdDrawMeshTasksIndirect2EXT", Ignored<PFN_vkCmdDrawMeshTasksIndirect2EXT>::call),
      Hook("vkCmdDrawMeshTasksIndirectCount2EXT", Ignored<PFN_vkCmdDrawMeshTasksIndirectCount2EXT>::call),
      Hook("vkCmdDrawMultiEXT", Ignored<PFN_vkCmdDrawMultiEXT>::call),
      Hook("vkCmdDrawMultiIndexedEXT", Ignored<PFN_vkCmdDrawMultiIndexedEXT>::call),
      Hook("vkCmdTraceRaysIndirectKHR", Ignored<PFN_vkCmdTraceRaysIndirectKHR>::call),
      Hook("vkCmdTraceRaysIndirect2KHR", Ignored<PFN_vkCmdTraceRaysIndirect2KHR>::call),
      Hook("vkCmdBuildAccelerationStructuresKHR", Ignored<PFN_vkCmdBuildAccelerationStructuresKHR>::call),
      Hook("vkCmdBuildAccelerationStructuresIndirectKHR",
           Ignored<PFN_vkCmdBuildAccelerationStructuresIndirectKHR>::call),
      Hook("vkCmdCopyAccelerationStructureKHR", Ignored<PFN_vkCmdCopyAccelerationStructureKHR>::call),
      Hook("vkCmdCopyAccelerationStructureToMemoryKHR", Ignored<PFN_vkCmdCopyAccelerationStructureToMemoryKHR>::call),
      Hook("vkCmdCopyMemoryToAccelerationStructureKHR", Ignored<PFN_vkCmdCopyMemoryToAccelerationStructureKHR>::call),
      Hook("vkCmdTraceRaysNV", Ignored<PFN_vkCmdTraceRaysNV>::call),
      Hook("vkCmdDecompressMemoryEXT", Ignored<PFN_vkCmdDecompressMemoryEXT>::call),
      Hook("vkCmdDecompressMemoryNV", Ignored<PFN_vkCmdDecompressMemoryNV>::call),
      Hook("vkCmdDecompressMemoryIndirectCountEXT", Ignored<PFN_vkCmdDecompressMemoryIndirectCountEXT>::call),
      Hook("vkCmdDecompressMemoryIndirectCountNV", Ignored<PFN_vkCmdDecompressMemoryIndirectCountNV>::call),
      Hook("vkCmdWriteBufferMarker2AMD", Ignored<PFN_vkCmdWriteBufferMarker2AMD>::call),
      Hook("vkCmdWriteMarkerToMemoryAMD", Ignored<PFN_vkCmdWriteMarkerToMemoryAMD>::call),
      Hook("vkCmdBindTransformFeedbackBuffersEXT", Ignored<PFN_vkCmdBindTransformFeedbackBuffersEXT>::call),
      Hook("vkCmdBindTransformFeedbackBuffers2EXT", Ignored<PFN_vkCmdBindTransformFeedbackBuffers2EXT>::call),
      Hook("vkCmdBeginTransformFeedbackEXT", Ignored<PFN_vkCmdBeginTransformFeedbackEXT>::call),
      Hook("vkCmdBeginTransformFeedback2EXT", Ignored<PFN_vkCmdBeginTransformFeedback2EXT>::call),
      Hook("vkCmdEndTransformFeedbackEXT", Ignored<PFN_vkCmdEndTransformFeedbackEXT>::call),
      Hook("vkCmdEndTransformFeedback2EXT", Ignored<PFN_vkCmdEndTransformFeedback2EXT>::call),
      Hook("vkCmdBindShadingRateImageNV", Ignored<PFN_vkCmdBindShadingRateImageNV>::call),
      Hook("vkCmdBindInvocationMaskHUAWEI", Ignored<PFN_vkCmdBindInvocationMaskHUAWEI>::call),
      Hook("vkCmdDecodeVideoKHR", Ignored<PFN_vkCmdDecodeVideoKHR>::call),
      Hook("vkCmdEncodeVideoKHR", Ignored<PFN_vkCmdEncodeVideoKHR>::call),
      Hook("vkCmdBuildMicromapsEXT", Ignored<PFN_vkCmdBuildMicromapsEXT>::call),
      Hook("vkCmdCopyTensorARM", Ignored<PFN_vkCmdCopyTensorARM>::call),
      Hook("vkCmdCuLaunchKernelNVX", Ignored<PFN_vkCmdCuLaunchKernelNVX>::call),
      Hook("vkCmdExecuteGeneratedCommandsEXT", Ignored<PFN_vkCmdExecuteGeneratedCommandsEXT>::call),
      Hook("vkCmdPushDataEXT", pushData),
      Hook("vkCmdPushConstants2", pushConstants)};
  return hooks;
}

}  // namespace sim
