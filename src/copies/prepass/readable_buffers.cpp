#include "copies/prepass/readable_buffers.h"

#include "vulkan/objects/buffer_create_info.h"

namespace copyguard {
namespace {

// An external buffer, or one whose address is replayed, has to stay identical to the buffer that it stands for.
bool needsHelpToBeRead(const DeviceTraits& traits, VkBufferUsageFlags2 usage, bool mustStayAsCreated) {
  constexpr VkBufferUsageFlags2 kForRecords =
      VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
  return traits.expectsHostChecks && !mustStayAsCreated &&
         (usage & (kForRecords | VK_BUFFER_USAGE_TRANSFER_SRC_BIT)) == kForRecords;
}

}  // namespace

void makeReadableIfSparse(const DeviceTraits& traits, VkBufferCreateInfo& info, ChainCopy& chain) {
  if (!(info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) ||
      !needsHelpToBeRead(traits, usageOf(info), replaysAddress(info) || externalTypesOf(info) != 0)) {
    return;
  }
  info.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
  if (auto* wide = chain.edit<VkBufferUsageFlags2CreateInfo>(info.pNext)) {
    wide->usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
  }
}

void makeAliasable(const DeviceTraits& traits, const DeviceObjects& objects, VkMemoryAllocateInfo& info,
                   ChainCopy& chain) {
  const auto* dedicated = vku::FindStructInPNextChain<VkMemoryDedicatedAllocateInfo>(info.pNext);
  const auto buffer = dedicated ? objects.buffers.find(dedicated->buffer) : nullptr;
  if (!buffer || !needsHelpToBeRead(traits, buffer->usage, buffer->replaysAddress || buffer->externalTypes != 0)) {
    return;
  }
  if (auto* ours = chain.edit<VkMemoryDedicatedAllocateInfo>(info.pNext)) ours->buffer = VK_NULL_HANDLE;
}

}  // namespace copyguard
