#include "features/shaders/descriptors/set_layout.h"

#include <algorithm>
#include <span>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

SetLayout::SetLayout(const VkDescriptorSetLayoutCreateInfo& info, const Samplers& samplers) {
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
    Binding& binding = bindings.emplace_back(Binding{each.binding, first, isInline ? 0 : each.descriptorCount, type});
    first += binding.count;
    if (type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER && each.pImmutableSamplers) {
      Addressing& all = binding.immutableSamplers.emplace();
      for (VkSampler sampler : std::span(each.pImmutableSamplers, binding.count)) {
        all.include(samplers.find(sampler).value_or(samplers.any()));
      }
    }
    if (type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC && type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC) {
      continue;
    }
    binding.firstDynamicOffset = dynamicOffsets;
    dynamicOffsets += binding.count;
  }
}

void SetLayout::placeInBuffer(const VkDescriptorSetLayoutCreateInfo& info, VkDescriptorSetLayout handle,
                              const Driver& driver, const DescriptorSizes& sizes) {
  const auto* mutables = vku::FindStructInPNextChain<VkMutableDescriptorTypeCreateInfoEXT>(info.pNext);
  for (uint32_t index = 0; index < info.bindingCount; ++index) {
    Binding& binding = *std::ranges::lower_bound(bindings, info.pBindings[index].binding, {}, &Binding::number);
    if (binding.count == 0) continue;
    driver.vk.GetDescriptorSetLayoutBindingOffsetEXT(driver.device, handle, binding.number, &binding.offsetInBuffer);
    std::span<const VkDescriptorType> types(&binding.type, 1);
    if (binding.type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT && mutables &&
        index < mutables->mutableDescriptorTypeListCount) {
      const VkMutableDescriptorTypeListEXT& list = mutables->pMutableDescriptorTypeLists[index];
      types = {list.pDescriptorTypes, list.descriptorTypeCount};
    }
    for (const VkDescriptorType type : types) {
      binding.strideInBuffer = std::max(binding.strideInBuffer, sizes.inBuffer(type));
    }
  }
}

const SetLayout::Binding* SetLayout::find(uint32_t number) const {
  const auto found = std::ranges::lower_bound(bindings, number, {}, &Binding::number);
  return found != bindings.end() && found->number == number ? &*found : nullptr;
}

}  // namespace copyguard
