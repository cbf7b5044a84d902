#include "features/shaders/shader_modules.h"

#include <cstring>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {

Code copyCode(const void* words, size_t bytes) {
  auto code = std::make_shared<std::vector<uint32_t>>(words ? bytes / 4 : 0);
  if (!code->empty()) std::memcpy(code->data(), words, 4 * code->size());
  return code;
}

void ShaderModules::addIdentifier(const VkShaderModuleIdentifierEXT& identifier, Code code) {
  const uint32_t size = std::min(identifier.identifierSize, VK_MAX_SHADER_MODULE_IDENTIFIER_SIZE_EXT);
  const std::scoped_lock lock(mutex_);
  if (code) identified_[{identifier.identifier, identifier.identifier + size}] = std::move(code);
}

ShaderModule ShaderModules::moduleOf(const VkPipelineShaderStageCreateInfo& stage) const {
  if (const auto module = find(stage.module)) return *module;
  ShaderModule made = moduleWith(stage.module ? nullptr : codeInChain(stage.pNext));
  if (const auto* name = vku::FindStructInPNextChain<VkDebugUtilsObjectNameInfoEXT>(stage.pNext)) {
    made.debugInfo->set(
        VkDebugUtilsObjectNameInfoEXT{name->sType, nullptr, VK_OBJECT_TYPE_SHADER_MODULE, 0, name->pObjectName});
  }
  return made;
}

Code ShaderModules::codeInChain(const void* chain) const {
  if (const auto* info = vku::FindStructInPNextChain<VkShaderModuleCreateInfo>(chain)) {
    return copyCode(info->pCode, info->codeSize);
  }
  const auto* given = vku::FindStructInPNextChain<VkPipelineShaderStageModuleIdentifierCreateInfoEXT>(chain);
  if (!given) return nullptr;
  const std::scoped_lock lock(mutex_);
  const auto found = identified_.find({given->pIdentifier, given->pIdentifier + given->identifierSize});
  return found == identified_.end() ? nullptr : found->second;
}

}  // namespace copyguard
