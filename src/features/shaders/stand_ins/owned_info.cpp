#include "features/shaders/stand_ins/owned_info.h"

#include <utility>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

constexpr auto kStructuresOfOriginal = std::to_array(
    {VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR,
     VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_INDIRECT_BUFFER_INFO_NV, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
     VK_STRUCTURE_TYPE_SHADER_MODULE_VALIDATION_CACHE_CREATE_INFO_EXT,
     VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT,
     VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
     VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR});

// copyArraysOf() has to know each that has a pointer.
using CopiedStructures =
    std::tuple<VkPipelineCreateFlags2CreateInfo, VkPipelineRobustnessCreateInfo, VkPipelineCompilerControlCreateInfoAMD,
               VkPipelineShaderStageRequiredSubgroupSizeCreateInfo, VkShaderDescriptorSetAndBindingMappingInfoEXT,
               VkGraphicsPipelineLibraryCreateInfoEXT, VkPipelineRenderingCreateInfo, VkRenderingAttachmentLocationInfo,
               VkRenderingInputAttachmentIndexInfo, VkMultiviewPerViewAttributesInfoNVX,
               VkPipelineDiscardRectangleStateCreateInfoEXT, VkPipelineFragmentShadingRateStateCreateInfoKHR,
               VkPipelineFragmentShadingRateEnumStateCreateInfoNV, VkPipelineFragmentDensityMapLayeredCreateInfoVALVE,
               VkPipelineVertexInputDivisorStateCreateInfo, VkPipelineTessellationDomainOriginStateCreateInfo,
               VkPipelineViewportDepthClipControlCreateInfoEXT, VkPipelineViewportDepthClampControlCreateInfoEXT,
               VkPipelineRasterizationStateRasterizationOrderAMD, VkPipelineRasterizationConservativeStateCreateInfoEXT,
               VkPipelineRasterizationStateStreamCreateInfoEXT, VkPipelineRasterizationDepthClipStateCreateInfoEXT,
               VkPipelineRasterizationLineStateCreateInfo, VkPipelineRasterizationProvokingVertexStateCreateInfoEXT,
               VkDepthBiasRepresentationInfoEXT, VkPipelineSampleLocationsStateCreateInfoEXT,
               VkPipelineCoverageToColorStateCreateInfoNV, VkPipelineCoverageReductionStateCreateInfoNV,
               VkPipelineColorBlendAdvancedStateCreateInfoEXT, VkPipelineColorWriteCreateInfoEXT,
               VkSamplerReductionModeCreateInfo, VkSamplerCustomBorderColorCreateInfoEXT,
               VkSamplerBorderColorComponentMappingCreateInfoEXT, VkSamplerCustomBorderColorIndexCreateInfoEXT>;

}  // namespace

const VkSamplerCreateInfo** embeddedSamplerOf(VkDescriptorSetAndBindingMappingEXT& mapping) {
  VkDescriptorMappingSourceDataEXT& data = mapping.sourceData;
  const VkSamplerCreateInfo** sampler = nullptr;
  switch (mapping.source) {
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT:
      sampler = &data.constantOffset.pEmbeddedSampler;
      break;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT:
      sampler = &data.pushIndex.pEmbeddedSampler;
      break;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT:
      sampler = &data.indirectIndex.pEmbeddedSampler;
      break;
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT:
      sampler = &data.indirectIndexArray.pEmbeddedSampler;
      break;
    default:
      break;
  }
  return sampler && *sampler ? sampler : nullptr;
}

void OwnedInfo::copyArraysOf(auto& structure) {
  const auto keep = [&](auto*& array, size_t count, bool isIgnored = false) {
    array = isIgnored ? nullptr : copy(array, count);
  };
  if constexpr (requires { structure.pMappings; }) {
    const std::span mappings(copy(structure.pMappings, structure.mappingCount), structure.mappingCount);
    for (VkDescriptorSetAndBindingMappingEXT& each : mappings) {
      if (const VkSamplerCreateInfo** sampler = embeddedSamplerOf(each)) *sampler = copyWithChain(*sampler);
    }
    structure.pMappings = mappings.data();
  } else if constexpr (requires { structure.pColorAttachmentFormats; }) {
    if (ignoresColorFormats) structure.colorAttachmentCount = 0;
    keep(structure.pColorAttachmentFormats, structure.colorAttachmentCount);
  } else if constexpr (requires { structure.pColorAttachmentLocations; }) {
    keep(structure.pColorAttachmentLocations, structure.colorAttachmentCount);
  } else if constexpr (requires { structure.pColorAttachmentInputIndices; }) {
    keep(structure.pColorAttachmentInputIndices, structure.colorAttachmentCount);
    keep(structure.pDepthInputAttachmentIndex, 1);
    keep(structure.pStencilInputAttachmentIndex, 1);
  } else if constexpr (requires { structure.pDiscardRectangles; }) {
    keep(structure.pDiscardRectangles, structure.discardRectangleCount,
         isDynamic(VK_DYNAMIC_STATE_DISCARD_RECTANGLE_EXT));
  } else if constexpr (requires { structure.pVertexBindingDivisors; }) {
    keep(structure.pVertexBindingDivisors, structure.vertexBindingDivisorCount);
  } else if constexpr (requires { structure.pDepthClampRange; }) {
    keep(structure.pDepthClampRange, 1,
         structure.depthClampMode != VK_DEPTH_CLAMP_MODE_USER_DEFINED_RANGE_EXT ||
             isDynamic(VK_DYNAMIC_STATE_DEPTH_CLAMP_RANGE_EXT));
  } else if constexpr (requires { structure.sampleLocationsInfo; }) {
    VkSampleLocationsInfoEXT& info = structure.sampleLocationsInfo;
    const bool isOff = !structure.sampleLocationsEnable && !isDynamic(VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_ENABLE_EXT);
    if (isOff || isDynamic(VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_EXT)) info.sampleLocationsCount = 0;
    keep(info.pSampleLocations, info.sampleLocationsCount);
    info.pNext = nullptr;
  } else if constexpr (requires { structure.pColorWriteEnables; }) {
    keep(structure.pColorWriteEnables, structure.attachmentCount);
  }
}

void* OwnedInfo::copyStructure(const VkBaseInStructure& structure) {
  if (std::ranges::count(kStructuresOfOriginal, structure.sType) != 0) return nullptr;
  void* made = nullptr;
  const auto copyIfIs = [&]<typename T>(const T&) {
    if (structure.sType != vku::GetSType<T>()) return;
    T* own = copy(reinterpret_cast<const T*>(&structure));
    copyArraysOf(*own);
    made = own;
  };
  std::apply([&](const auto&... each) { (copyIfIs(each), ...); }, CopiedStructures());
  if (!made) {
    throw Unavailable(fmt::format("it was created with a structure that Copyguard does not know, of sType {}",
                                  static_cast<uint32_t>(structure.sType)));
  }
  return made;
}

void* OwnedInfo::copyChain(const void* chain) {
  VkBaseOutStructure* head = nullptr;
  for (const auto* next = static_cast<const VkBaseInStructure*>(chain); next; next = next->pNext) {
    if (auto* made = static_cast<VkBaseOutStructure*>(copyStructure(*next))) made->pNext = std::exchange(head, made);
  }
  return head;
}

const VkSpecializationInfo* OwnedInfo::copyConstants(const VkSpecializationInfo* given) {
  if (!given || given->mapEntryCount == 0) return nullptr;
  VkSpecializationInfo* made = copy(given);
  made->pMapEntries = copy(given->pMapEntries, given->mapEntryCount);
  made->pData = copy(static_cast<const std::byte*>(given->pData), given->dataSize);
  return made;
}

VkPipelineShaderStageCreateInfo OwnedInfo::copyStage(const VkPipelineShaderStageCreateInfo& stage) {
  return {stage.sType,
          copyChain(stage.pNext),
          stage.flags,
          stage.stage,
          VK_NULL_HANDLE,
          copyName(stage.pName),
          copyConstants(stage.pSpecializationInfo)};
}

}  // namespace copyguard
