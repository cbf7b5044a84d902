// Where records are checked on the host, vkCmdCopyBuffer fetches them through an alias of the application's buffer.
// A sparse or dedicated buffer cannot be aliased, so these change how the driver creates it. They edit copies in
// `chain`.
#pragma once

#include "base/chains/chain_copy.h"
#include "vulkan/objects/device_objects.h"
#include "vulkan/objects/device_traits.h"

namespace copyguard {

// Gives a sparse buffer that may hold records TRANSFER_SRC usage.
void makeReadableIfSparse(const DeviceTraits& traits, VkBufferCreateInfo& info, ChainCopy& chain);

// Drops a dedication to a buffer that may hold records. Only an external buffer can require one; otherwise it is a
// hint.
void makeAliasable(const DeviceTraits& traits, const DeviceObjects& objects, VkMemoryAllocateInfo& info,
                   ChainCopy& chain);

}  // namespace copyguard
