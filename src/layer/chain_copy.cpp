#include "layer/chain_copy.h"

#include <vulkan/vk_layer.h>

#include <cstring>

namespace copyguard {
namespace {

size_t sizeOf(VkStructureType type) {
  switch (type) {
    case VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO:
      return sizeof(VkLayerDeviceCreateInfo);
#include "structure_sizes.inc"
    default:
      return 0;
  }
}

}  // namespace

void* ChainCopy::edit(const void*& head, VkStructureType type) {
  const auto* node = static_cast<const VkBaseInStructure*>(head);
  while (node && node->sType != type && sizeOf(node->sType) != 0) node = node->pNext;
  if (!node || node->sType != type) return nullptr;

  VkBaseInStructure* previous = nullptr;
  for (node = static_cast<const VkBaseInStructure*>(head);; node = node->pNext) {
    const size_t size = sizeOf(node->sType);
    auto* copy = static_cast<VkBaseInStructure*>(std::memcpy(copies_.emplace_back((size + 7) / 8).data(), node, size));
    if (previous) {
      previous->pNext = copy;
    } else {
      head = copy;
    }
    if (node->sType == type) return copy;
    previous = copy;
  }
}

}  // namespace copyguard
