// What a pipeline's create info says in more than one place.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

VkPipelineCreateFlags2 pipelineFlagsOf(const auto& info) {
  const auto* wide = vku::FindStructInPNextChain<VkPipelineCreateFlags2CreateInfo>(info.pNext);
  return wide ? wide->flags : info.flags;
}

// The state of the other parts is ignored, and may point anywhere.
inline VkGraphicsPipelineLibraryFlagsEXT partsDefinedBy(const VkGraphicsPipelineCreateInfo& info) {
  if (const auto* own = vku::FindStructInPNextChain<VkGraphicsPipelineLibraryCreateInfoEXT>(info.pNext)) {
    return own->flags;
  }
  const auto* linked = vku::FindStructInPNextChain<VkPipelineLibraryCreateInfoKHR>(info.pNext);
  const bool isLibrary = pipelineFlagsOf(info) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
  return isLibrary || (linked && linked->libraryCount != 0) ? 0 : ~0U;
}

}  // namespace copyguard
