#include "features/shaders/descriptors/set_layout.h"

#include <algorithm>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

SetLayout::SetLayout(const VkDescriptorSetLayoutCreateInfo& info)
    : isForDescriptorBuffers(info.flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT) {
  const auto* more = vku::FindStructInPNextChain<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info.pNext);
  constexpr VkDescriptorBindingFlags kLate =
      VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT;
  for (uint32_t i = 0; more && i < more->bindingCount; ++i) {
    mayChangeWhileBound |= (more->pBindingFlags[i] & kLate) != 0;
  }
  std::vector given(info.pBindings, info.pBindings + info.bindingCount);
  std::ranges::sort(given, {}, &VkDescriptorSetLayoutBinding::binding);
  uint64_t first = 0;
  for (const VkDescriptorSetLayoutBinding& each : given) {
    const VkDescriptorType type = each.descriptorType;
    const bool isInline = type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK;
    Binding& binding =
        bindings.emplace_back(Binding{each.binding, first, isInline ? 0 : each.descriptorCount, isInline});
    first += binding.count;
    if (type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC && type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC) {
      continue;
    }
    binding.firstDynamicOffset = dynamicOffsets;
    dynamicOffsets += binding.count;
  }
}

const SetLayout::Binding* SetLayout::find(uint32_t number) const {
  const auto found = std::ranges::lower_bound(bindings, number, {}, &Binding::number);
  return found != bindings.end() && found->number == number ? &*found : nullptr;
}

}  // namespace copyguard
