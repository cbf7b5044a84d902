// An optimized shared library that records a copy, for the scenario to load.
#include <vulkan/vulkan_core.h>

namespace {

[[gnu::always_inline]] inline void recordOne(PFN_vkCmdCopyMemoryIndirectKHR copy, VkCommandBuffer commands,
                                             const VkStridedDeviceAddressRangeKHR& stored) {
  const VkCopyMemoryIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, 0, 0, 1, stored};
  copy(commands, &info);  // line: library
}

}  // namespace

extern "C" [[gnu::visibility("default")]] void uploadFromLibrary(PFN_vkCmdCopyMemoryIndirectKHR copy,
                                                                 VkCommandBuffer commands,
                                                                 const VkStridedDeviceAddressRangeKHR& stored) {
  recordOne(copy, commands, stored);  // line: library's caller
}
