#include "features/shaders/descriptors/array_in_memory.h"

namespace copyguard {
namespace {

using ArrayKind = ArrayInMemory::Kind;
using spirv::Form;
using spirv::ReadKind;

// Leaves out the sampler.
VkDescriptorType typeOf(const spirv::Resource& resource) {
  const bool isStorage = resource.kind == ReadKind::Storage;
  if (resource.form == Form::Buffer) {
    return isStorage ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
  }
  if (resource.form == Form::TexelBuffer) {
    return isStorage ? VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
  }
  return isStorage ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
}

VkSpirvResourceTypeFlagsEXT maskOf(const spirv::Resource& resource) {
  if (resource.form == Form::ImageWithSampler) return VK_SPIRV_RESOURCE_TYPE_COMBINED_SAMPLED_IMAGE_BIT_EXT;
  if (resource.kind == ReadKind::Sampled) return VK_SPIRV_RESOURCE_TYPE_SAMPLED_IMAGE_BIT_EXT;
  if (resource.kind == ReadKind::Uniform) return VK_SPIRV_RESOURCE_TYPE_UNIFORM_BUFFER_BIT_EXT;
  if (resource.form == Form::Buffer) {
    return resource.isReadOnly ? VK_SPIRV_RESOURCE_TYPE_READ_ONLY_STORAGE_BUFFER_BIT_EXT
                               : VK_SPIRV_RESOURCE_TYPE_READ_WRITE_STORAGE_BUFFER_BIT_EXT;
  }
  return resource.isReadOnly ? VK_SPIRV_RESOURCE_TYPE_READ_ONLY_IMAGE_BIT_EXT
                             : VK_SPIRV_RESOURCE_TYPE_READ_WRITE_IMAGE_BIT_EXT;
}

template <typename T>
T pushed(const ComputeState& state, uint32_t offset) {
  T value{};
  state.readPushed(offset, std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

}  // namespace

ArrayInMemory arrayInBuffer(const BoundSets& sets, const spirv::Resource& resource, const DescriptorSizes& sizes) {
  if (resource.set >= sets.entries().size() || !sets.entries()[resource.set].layoutInBuffer) return {};
  const BoundSets::Entry& entry = sets.entries()[resource.set];
  const SetLayout::Binding* binding = entry.layoutInBuffer->find(resource.binding);
  if (!binding || entry.address == 0) return {ArrayKind::Unknown};
  if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) return {ArrayKind::Nothing};
  VkDescriptorType type = binding->type;
  if (type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT) {
    type = resource.form == Form::ImageWithSampler ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : typeOf(resource);
  }
  return {.kind = ArrayKind::Descriptors,
          .start = entry.address + binding->offsetInBuffer,
          .type = type,
          .size = sizes.inBuffer(type),
          .stride = binding->strideInBuffer,
          .count = std::min(binding->count, resource.count)};
}

const VkDescriptorSetAndBindingMappingEXT* mappingOf(const spirv::Resource& resource,
                                                     std::span<const VkDescriptorSetAndBindingMappingEXT> mappings) {
  const auto found = std::ranges::find_if(mappings, [&](const VkDescriptorSetAndBindingMappingEXT& each) {
    return each.descriptorSet == resource.set && resource.binding >= each.firstBinding &&
           resource.binding - each.firstBinding < each.bindingCount && (each.resourceMask & maskOf(resource));
  });
  return resource.inHeap || found == mappings.end() ? nullptr : &*found;
}

ArrayInMemory arrayInHeap(VkDeviceAddress heap, const ComputeState& state, const spirv::Resource& resource,
                          const VkDescriptorSetAndBindingMappingEXT* mapping, const DescriptorSizes& sizes) {
  const VkDescriptorType type = typeOf(resource);
  ArrayInMemory array{.kind = heap == 0 ? ArrayKind::Unknown : ArrayKind::Descriptors,
                      .start = heap,
                      .type = type,
                      .size = sizes.inHeap(type),
                      .count = resource.count};
  if (const auto& own = resource.inHeap) {
    array.stride = own->bytes != 0 ? own->bytes : sizes.strideInHeap(own->isOfImages);
  }
  if (!mapping) return resource.inHeap ? array : ArrayInMemory{ArrayKind::Unknown};

  const uint32_t skipped = resource.binding - mapping->firstBinding;
  const auto place = [&](const auto& source) {
    if constexpr (requires { source.heapArrayStride; }) array.stride = source.heapArrayStride;
    array.start += source.heapOffset + uint64_t{skipped} * array.stride;
    if constexpr (requires { source.heapIndexStride; }) {
      array.indexStride = source.heapIndexStride;
      if (source.useCombinedImageSamplerIndex && resource.form == Form::ImageWithSampler) array.indexMask = 0xfffff;
    }
    if constexpr (requires { source.addressOffset; }) {
      array.indirect = pushed<uint64_t>(state, source.pushOffset) + source.addressOffset;
    }
  };
  const VkDescriptorMappingSourceDataEXT& data = mapping->sourceData;
  switch (mapping->source) {
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT:
      place(data.constantOffset);
      return array;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT:
      place(data.pushIndex);
      array.start += uint64_t{pushed<uint32_t>(state, data.pushIndex.pushOffset) & array.indexMask} * array.indexStride;
      return array;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT:
      place(data.indirectIndex);
      return array;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT:
      place(data.indirectIndexArray);
      array.indirect += sizeof(uint32_t) * skipped;
      array.hasIndexForEach = true;
      return array;
    case VK_DESCRIPTOR_MAPPING_SOURCE_RESOURCE_HEAP_DATA_EXT:
      return {heap == 0 ? ArrayKind::Unknown : ArrayKind::Buffer,
              heap + data.heapData.heapOffset + pushed<uint32_t>(state, data.heapData.pushOffset)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_DATA_EXT:
      return {ArrayKind::Nothing};
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT:
      return {ArrayKind::Buffer, pushed<uint64_t>(state, data.pushAddressOffset)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT:
      return {ArrayKind::Buffer, 0,
              pushed<uint64_t>(state, data.indirectAddress.pushOffset) + data.indirectAddress.addressOffset};
    default:
      return {ArrayKind::Unknown};
  }
}

bool readArray(Descriptors& descriptors, const SegmentTree& tree, const ArrayInMemory& array, Extent elements,
               const std::function<void(uint32_t, const Descriptor&)>& visit) {
  const auto readValue = [&](VkDeviceAddress address, auto& value) {
    return descriptors.memory.read(tree, address, std::as_writable_bytes(std::span(&value, 1))) == sizeof(value);
  };
  if (array.kind != ArrayKind::Descriptors) {
    VkDeviceAddress start = array.start;
    if (array.kind == ArrayKind::Unknown || (array.indirect != 0 && !readValue(array.indirect, start))) return false;
    visit(static_cast<uint32_t>(elements.low), descriptorOfRange(tree, start, VK_WHOLE_SIZE));
    return true;
  }
  // The memory may be uncached, so a long array is read in large pieces.
  const uint64_t mostAtOnce = array.hasIndexForEach || array.stride == 0 ? 1 : 1 + (1 << 16) / array.stride;
  std::vector<std::byte> bytes;
  for (uint64_t first = elements.low; first < elements.high; first += mostAtOnce) {
    uint32_t index = 0;
    if (array.indirect != 0 &&
        !readValue(array.indirect + (array.hasIndexForEach ? sizeof(index) * first : 0), index)) {
      return first != elements.low;
    }
    const uint64_t count = std::min(mostAtOnce, elements.high - first);
    bytes.resize((count - 1) * array.stride + array.size);
    const size_t found = descriptors.memory.read(
        tree, array.start + uint64_t{index & array.indexMask} * array.indexStride + first * array.stride, bytes);
    for (uint64_t i = 0; i < count && i * array.stride + array.size <= found; ++i) {
      const auto known =
          descriptors.codes.find(array.type, std::span(bytes).subspan(i * array.stride, array.size), tree);
      if (known) visit(static_cast<uint32_t>(first + i), *known);
    }
    if (found < bytes.size() && !array.hasIndexForEach) return first != elements.low || found != 0;
  }
  return true;
}

}  // namespace copyguard
