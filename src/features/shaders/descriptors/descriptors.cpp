#include "features/shaders/descriptors/descriptors.h"

namespace copyguard {
namespace {

enum class Info : uint8_t { None, Buffer, BufferView, Image };

Info infoFor(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC:
      return Info::Buffer;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
      return Info::BufferView;
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM:
    case VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM:
      return Info::Image;
    default:
      return Info::None;
  }
}

// A template's data need not be aligned.
template <typename T>
T unaligned(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof(value));
  return value;
}

}  // namespace

void Descriptors::allocate(const VkDescriptorSetAllocateInfo& info, const VkDescriptorSet* handles) {
  auto pool = pools_.find(info.descriptorPool);
  if (!pool) pools_.insert(info.descriptorPool, pool = std::make_shared<std::unordered_set<VkDescriptorSet>>());
  for (uint32_t i = 0; i < info.descriptorSetCount; ++i) {
    auto layout = setLayouts.find(info.pSetLayouts[i]);
    if (!layout) continue;
    pool->insert(handles[i]);
    sets.insert(handles[i], std::make_shared<DescriptorSet>(std::move(layout)));
  }
}

void Descriptors::free(VkDescriptorPool pool, std::span<const VkDescriptorSet> handles) {
  const auto own = pools_.find(pool);
  for (VkDescriptorSet handle : handles) {
    if (own && own->erase(handle) != 0) sets.take(handle);
  }
}

void Descriptors::freeAll(VkDescriptorPool pool) {
  const auto own = pools_.take(pool);
  if (!own) return;
  for (VkDescriptorSet handle : *own) sets.take(handle);
}

void Descriptors::addBufferView(VkBufferView handle, const VkBufferViewCreateInfo& info) {
  bufferViews.insert(handle, std::make_shared<Descriptor>(Descriptor{objects_.buffers.find(info.buffer), info.offset,
                                                                     info.range, nullptr, info.format}));
}

SetLayouts Descriptors::layoutsOf(const VkPipelineLayoutCreateInfo& info) const {
  SetLayouts layouts;
  for (uint32_t i = 0; i < info.setLayoutCount; ++i) layouts.push_back(setLayouts.find(info.pSetLayouts[i]));
  return layouts;
}

Descriptor Descriptors::descriptorOf(VkDescriptorType type, const void* info) const {
  if (infoFor(type) == Info::Buffer) {
    const auto [buffer, offset, range] = unaligned<VkDescriptorBufferInfo>(info);
    return {objects_.buffers.find(buffer), offset, range};
  }
  if (infoFor(type) == Info::Image) {
    return {.view = objects_.views.find(unaligned<VkDescriptorImageInfo>(info).imageView)};
  }
  const auto view = infoFor(type) == Info::BufferView ? bufferViews.find(unaligned<VkBufferView>(info)) : nullptr;
  return view ? *view : Descriptor{};
}

void Descriptors::write(DescriptorSet& set, const VkWriteDescriptorSet& write) const {
  if (write.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) return;
  const Info kind = infoFor(write.descriptorType);
  for (uint64_t i = 0; i < write.descriptorCount; ++i) {
    const void* info = nullptr;
    if (kind == Info::Buffer) info = &write.pBufferInfo[i];
    if (kind == Info::BufferView) info = &write.pTexelBufferView[i];
    if (kind == Info::Image) info = &write.pImageInfo[i];
    set.write(write.dstBinding, write.dstArrayElement + i, descriptorOf(write.descriptorType, info));
  }
}

void Descriptors::write(DescriptorSet& set, const UpdateTemplate& pattern, const void* data) const {
  for (const VkDescriptorUpdateTemplateEntry& entry : pattern.entries) {
    if (entry.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) continue;
    for (uint64_t i = 0; i < entry.descriptorCount; ++i) {
      const void* info = static_cast<const std::byte*>(data) + entry.offset + i * entry.stride;
      set.write(entry.dstBinding, entry.dstArrayElement + i, descriptorOf(entry.descriptorType, info));
    }
  }
}

void Descriptors::copy(const VkCopyDescriptorSet& copy) const {
  const auto source = sets.find(copy.srcSet);
  const auto destination = sets.find(copy.dstSet);
  const SetLayout::Binding* from = source && destination ? source->layout->find(copy.srcBinding) : nullptr;
  if (!from || from->isInline) return;
  for (uint64_t i = 0; i < copy.descriptorCount; ++i) {
    destination->write(copy.dstBinding, copy.dstArrayElement + i,
                       source->read(copy.srcBinding, copy.srcArrayElement + i));
  }
}

}  // namespace copyguard
