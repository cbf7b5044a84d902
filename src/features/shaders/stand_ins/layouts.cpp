#include "features/shaders/stand_ins/layouts.h"

#include <algorithm>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

std::vector<uint32_t> definitionOf(const VkDescriptorSetLayoutCreateInfo& info, uint32_t index) {
  const VkDescriptorSetLayoutBinding& binding = info.pBindings[index];
  const VkDescriptorType type = binding.descriptorType;
  const auto* flags = vku::FindStructInPNextChain<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info.pNext);
  const bool hasSamplers = type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
  return {binding.binding,
          static_cast<uint32_t>(type),
          binding.descriptorCount,
          binding.stageFlags,
          flags && index < flags->bindingCount ? flags->pBindingFlags[index] : 0,
          hasSamplers && binding.pImmutableSamplers ? 1U : 0U};
}

auto keyOf(const VkPushConstantRange& range) { return std::tuple(range.stageFlags, range.offset, range.size); }

}  // namespace

SetLayoutCopy::SetLayoutCopy(const Driver& driver, const VkDescriptorSetLayoutCreateInfo& info)
    : debugInfo(std::make_shared<DebugInfo>(driver)), definition{info.flags} {
  std::set<std::vector<uint32_t>> bindings;
  for (uint32_t index = 0; index < info.bindingCount; ++index) {
    const VkDescriptorSetLayoutBinding& binding = info.pBindings[index];
    if (binding.descriptorCount != 0) bindings.insert(definitionOf(info, index));
    if (binding.descriptorType == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
        binding.descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC) {
      dynamicOffsets += binding.descriptorCount;
    }
  }
  for (const auto& each : bindings) definition.insert(definition.end(), each.begin(), each.end());
  VkDescriptorSetLayout made = VK_NULL_HANDLE;
  if (driver.vk.CreateDescriptorSetLayout(driver.device, &info, nullptr, &made) != VK_SUCCESS) return;
  copy = standIn(driver, made, driver.vk.DestroyDescriptorSetLayout, debugInfo);
}

LayoutCopy::LayoutCopy(const Driver& driver, VkPipelineLayoutCreateFlags flags, Sets ofSets,
                       std::span<const VkPushConstantRange> ranges)
    : debugInfo(std::make_shared<DebugInfo>(driver)),
      sets(std::move(ofSets)),
      driver_(driver),
      flags_(flags),
      ranges_(ranges.begin(), ranges.end()) {}

bool LayoutCopy::isCompatibleFor(uint32_t set, const LayoutCopy& other) const {
  if (set >= sets.size() || set >= other.sets.size()) return false;
  if (this == &other) return true;
  const auto areAlike = [](const auto& one, const auto& two) { return !one || !two || *one == *two; };
  return flags_ == other.flags_ && std::ranges::is_permutation(ranges_, other.ranges_, {}, keyOf, keyOf) &&
         std::equal(sets.begin(), sets.begin() + set + 1, other.sets.begin(), areAlike);
}

uint32_t LayoutCopy::endOfPushConstants(VkShaderStageFlags stages) const {
  uint32_t end = 0;
  for (const VkPushConstantRange& range : ranges_) {
    if (range.stageFlags & stages) end = std::max(end, range.offset + range.size);
  }
  return end;
}

VkPipelineLayout LayoutCopy::widened(VkPipelineBindPoint point) const {
  const VkPushConstantRange range = wideRangeOf(driver_, point);
  return make(widened_.at(point), {&range, 1});
}

std::vector<VkDescriptorSetLayout> LayoutCopy::setHandles() const {
  std::vector<VkDescriptorSetLayout> handles;
  for (const auto& set : sets) {
    if (set && !set->copy) throw Unavailable("one of its descriptor set layouts could not be copied");
    handles.push_back(set ? set->copy.get() : VK_NULL_HANDLE);
  }
  return handles;
}

VkPipelineLayout LayoutCopy::make(StandIn<VkPipelineLayout>& made, std::span<const VkPushConstantRange> ranges) const {
  const std::scoped_lock lock(mutex_);
  if (made) return made.get();
  const std::vector<VkDescriptorSetLayout> handles = setHandles();
  const VkPipelineLayoutCreateInfo info{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                        nullptr,
                                        flags_,
                                        static_cast<uint32_t>(handles.size()),
                                        handles.data(),
                                        static_cast<uint32_t>(ranges.size()),
                                        ranges.data()};
  VkPipelineLayout layout = VK_NULL_HANDLE;
  require(driver_.vk.CreatePipelineLayout(driver_.device, &info, nullptr, &layout), "copying a pipeline layout");
  made = standIn(driver_, layout, driver_.vk.DestroyPipelineLayout, debugInfo);
  return layout;
}

std::shared_ptr<const LayoutCopy> LayoutCopies::copyOf(VkPipelineLayoutCreateFlags flags,
                                                       std::span<const VkDescriptorSetLayout> sets,
                                                       std::span<const VkPushConstantRange> ranges) {
  LayoutCopy::Sets copies;
  for (VkDescriptorSetLayout set : sets) copies.push_back(setLayouts.find(set));
  auto made = std::make_shared<LayoutCopy>(driver_, flags, std::move(copies), ranges);
  if (made->endOfPushConstants(VK_SHADER_STAGE_ALL) + sizeof(VkDeviceAddress) > driver_.traits.mostPushedBytes) {
    isLastPushConstantUsed = true;
  }
  return made;
}

std::shared_ptr<const LayoutCopy> LayoutCopies::find(VkPipelineLayout handle, const void* chain) {
  const auto* given = handle ? nullptr : vku::FindStructInPNextChain<VkPipelineLayoutCreateInfo>(chain);
  return given ? copyOf(*given) : pipelineLayouts.find(handle);
}

}  // namespace copyguard
