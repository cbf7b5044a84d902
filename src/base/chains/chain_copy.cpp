#include "base/chains/chain_copy.h"

#include <vulkan/vk_layer.h>

#include <cstring>

#include "base/system/process.h"

namespace copyguard {
namespace {

size_t sizeOf(VkStructureType type) {
  switch (static_cast<uint32_t>(type)) {
    case VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO:
      return sizeof(VkLayerDeviceCreateInfo);
#include "structure_sizes.inc"
    default:
      return 0;
  }
}

// A structure newer than our registry has no known size, so this takes far more than any structure has, or as much as
// is readable. Empty if the system refuses.
std::vector<uint64_t> copyOfUnknownSize(const void* structure) {
  std::vector<uint64_t> copy(2048);
  if (!readWhatIsMapped(structure, std::as_writable_bytes(std::span(copy)))) copy.clear();
  return copy;
}

std::vector<uint64_t> copyOf(const VkBaseInStructure* structure) {
  const size_t size = sizeOf(structure->sType);
  if (size == 0) return copyOfUnknownSize(structure);
  std::vector<uint64_t> copy((size + 7) / 8);
  std::memcpy(copy.data(), structure, size);
  return copy;
}

}  // namespace

void* ChainCopy::edit(const void*& head, VkStructureType type) {
  const auto* node = static_cast<const VkBaseInStructure*>(head);
  while (node && node->sType != type) node = node->pNext;
  if (!node) return nullptr;

  VkBaseInStructure* previous = nullptr;
  for (node = static_cast<const VkBaseInStructure*>(head);; node = node->pNext) {
    if (copies_.emplace_back(copyOf(node)).empty()) {
      obstacle_ = node->sType;
      return nullptr;
    }
    auto* copy = reinterpret_cast<VkBaseInStructure*>(copies_.back().data());
    if (previous) {
      previous->pNext = copy;
    } else {
      head = copy;
    }
    if (node->sType == type) return copy;
    previous = copy;
  }
}

void ChainCopy::unlink(const void*& head, const void* ours) {
  const VkBaseInStructure* next = static_cast<const VkBaseInStructure*>(ours)->pNext;
  if (head == ours) {
    head = next;
    return;
  }
  // All before it are copies.
  auto* previous = static_cast<VkBaseInStructure*>(const_cast<void*>(head));
  while (previous->pNext != ours) previous = const_cast<VkBaseInStructure*>(previous->pNext);
  previous->pNext = next;
}

}  // namespace copyguard
