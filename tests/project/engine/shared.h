// Both files of the engine have these, so the linker drops one copy of each.
#pragma once

#include <vulkan/vulkan_core.h>

namespace engine {

struct Call {
  PFN_vkCmdCopyMemoryIndirectKHR copy;
  VkCommandBuffer commands;
  VkStridedDeviceAddressRangeKHR records;
};

// So that no call ends its function, and loses its frame.
inline volatile int calls = 0;

inline void copy(const Call& call) {
  const VkCopyMemoryIndirectInfoKHR info{
      VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, 0, 0, 1, call.records};
  call.copy(call.commands, &info);  // line: copy
  calls = calls + 1;
}

// Only one file has this one, so its code lies after code that both files claim.
inline void copyAtOnce(const Call& call) {
  copy(call);  // line: at once
  calls = calls + 1;
}

template <typename Work>
[[gnu::noinline]] void schedule(Work work) {
  // In DWARF 4, GCC 12 loses a function that is inlined at the very start of a file's code.
  calls = calls + 1;
  work();  // line: schedule
  calls = calls + 1;
}

void streamPages(const Call& call);

}  // namespace engine
