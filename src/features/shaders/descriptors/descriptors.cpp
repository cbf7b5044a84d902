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

void Descriptors::addSetLayout(VkDescriptorSetLayout handle, const VkDescriptorSetLayoutCreateInfo& info) {
  constexpr VkDescriptorSetLayoutCreateFlags kNotInBuffer =
      VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT |
      VK_DESCRIPTOR_SET_LAYOUT_CREATE_EMBEDDED_IMMUTABLE_SAMPLERS_BIT_EXT;
  const auto layout = std::make_shared<SetLayout>(info, samplers);
  if ((info.flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT) && !(info.flags & kNotInBuffer)) {
    layout->placeInBuffer(info, handle, driver_, sizes);
  }
  setLayouts.insert(handle, layout);
}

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

std::shared_ptr<const SetLayouts> Descriptors::findLayouts(VkPipelineLayout handle, const void* chain) const {
  const auto* given = handle ? nullptr : vku::FindStructInPNextChain<VkPipelineLayoutCreateInfo>(chain);
  return given ? std::make_shared<SetLayouts>(layoutsOf(*given)) : pipelineLayouts.find(handle);
}

Descriptor Descriptors::descriptorOf(VkDescriptorType type, const void* info) const {
  if (infoFor(type) == Info::Buffer) {
    const auto [buffer, offset, range] = unaligned<VkDescriptorBufferInfo>(info);
    return {objects_.buffers.find(buffer), offset, range};
  }
  if (infoFor(type) == Info::Image) {
    const auto [sampler, view, layout] = unaligned<VkDescriptorImageInfo>(info);
    Descriptor descriptor{.view = objects_.views.find(view)};
    if (descriptor.view && type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER) {
      descriptor.sampler = samplers.find(sampler);
    }
    return descriptor;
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

void Descriptors::addCode(const VkDescriptorGetInfoEXT& info, DescriptorCodes::Bytes bytes) {
  if (infoFor(info.type) == Info::None) return;
  // Each of the union's members for these types is a pointer, which is null for a null descriptor.
  Descriptor descriptor;
  if (infoFor(info.type) == Info::Image) {
    if (info.data.pSampledImage) descriptor = descriptorOf(info.type, info.data.pSampledImage);
  } else if (const VkDescriptorAddressInfoEXT* range = info.data.pStorageBuffer) {
    descriptor = {nullptr, range->address, range->range, nullptr,
                  infoFor(info.type) == Info::BufferView ? range->format : VK_FORMAT_UNDEFINED};
  }
  codes.add(info.type, bytes.first(std::min<size_t>(bytes.size(), sizes.inBuffer(info.type))), std::move(descriptor));
}

void Descriptors::addCode(const VkResourceDescriptorInfoEXT& info, DescriptorCodes::Bytes bytes) {
  const Info kind = infoFor(info.type);
  if (kind == Info::None) return;
  Descriptor descriptor;
  if (const VkImageDescriptorInfoEXT* given = kind == Info::Image ? info.data.pImage : nullptr) {
    const auto image = objects_.images.find(given->pView->image);
    if (image && image->tracksLayout()) descriptor.view = std::make_shared<ImageView>(viewOf(image, *given->pView));
  } else if (const auto* texels = kind == Info::BufferView ? info.data.pTexelBuffer : nullptr) {
    descriptor = {nullptr, texels->addressRange.address, texels->addressRange.size, nullptr, texels->format};
  } else if (const auto* range = kind == Info::Buffer ? info.data.pAddressRange : nullptr) {
    descriptor = {nullptr, range->address, range->size};
  }
  codes.add(info.type, bytes.first(std::min<size_t>(bytes.size(), sizes.inHeap(info.type))), std::move(descriptor));
}

void Descriptors::copy(const VkCopyDescriptorSet& copy) const {
  const auto source = sets.find(copy.srcSet);
  const auto destination = sets.find(copy.dstSet);
  const SetLayout::Binding* from = source && destination ? source->layout->find(copy.srcBinding) : nullptr;
  if (!from || from->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) return;
  for (uint64_t i = 0; i < copy.descriptorCount; ++i) {
    destination->write(copy.dstBinding, copy.dstArrayElement + i,
                       source->read(copy.srcBinding, copy.srcArrayElement + i));
  }
}

}  // namespace copyguard
