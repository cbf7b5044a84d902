// Follows the life of buffers and device memory.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

void noteMemoryAllocated(Tracker& tracker, const VkMemoryAllocateInfo& info, VkDeviceMemory handle);
void noteExported(Tracker& tracker, VkDeviceMemory handle);
void noteMapped(Tracker& tracker, VkDeviceMemory handle);
// `created` is what the driver got in place of `asked`.
void noteBufferCreated(Tracker& tracker, const VkBufferCreateInfo& asked, const VkBufferCreateInfo& created,
                       VkBuffer handle);
void noteBufferBound(Tracker& tracker, VkBuffer handle, VkDeviceMemory memoryHandle, VkDeviceSize offset);

// These return the object if it may have made an address valid.
std::shared_ptr<Buffer> forgetBuffer(Tracker& tracker, VkBuffer handle);
std::shared_ptr<Memory> forgetMemory(Tracker& tracker, VkDeviceMemory handle);

}  // namespace copyguard
