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

Code ShaderModules::codeOf(const VkPipelineShaderStageCreateInfo& stage) const {
  if (stage.module) return codeOf(stage.module);
  if (const auto* info = vku::FindStructInPNextChain<VkShaderModuleCreateInfo>(stage.pNext)) {
    return copyCode(info->pCode, info->codeSize);
  }
  const auto* given = vku::FindStructInPNextChain<VkPipelineShaderStageModuleIdentifierCreateInfoEXT>(stage.pNext);
  if (!given) return nullptr;
  const std::scoped_lock lock(mutex_);
  const auto found = identified_.find({given->pIdentifier, given->pIdentifier + given->identifierSize});
  return found == identified_.end() ? nullptr : found->second;
}

}  // namespace copyguard
