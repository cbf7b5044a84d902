// From a CopyCall back to its command.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>

#include "vulkan/objects/copy_call.h"

namespace copyguard {

inline void callDriver(const VkuDeviceDispatchTable& vk, VkCommandBuffer handle, const CopyCall& call) noexcept {
  const auto stride = static_cast<uint32_t>(call.records.stride);
  if (call.command == Command::MemoryKhr) {
    const VkCopyMemoryIndirectInfoKHR info{call.infoType,         call.infoChain, call.sourceFlags,
                                           call.destinationFlags, call.count,     call.records};
    vk.CmdCopyMemoryIndirectKHR(handle, call.hasInfo ? &info : nullptr);
  } else if (call.command == Command::ImageKhr) {
    const VkCopyMemoryToImageIndirectInfoKHR info{call.infoType, call.infoChain, call.sourceFlags, call.count,
                                                  call.records,  call.image,     call.layout,      call.subresources};
    vk.CmdCopyMemoryToImageIndirectKHR(handle, call.hasInfo ? &info : nullptr);
  } else if (call.command == Command::MemoryNv) {
    vk.CmdCopyMemoryIndirectNV(handle, call.records.address, call.count, stride);
  } else {
    vk.CmdCopyMemoryToImageIndirectNV(handle, call.records.address, call.count, stride, call.image, call.layout,
                                      call.subresources);
  }
}

}  // namespace copyguard
