#include "features/shaders/stand_ins/instrumented_shader.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

// These are about how a pipeline comes to be, or is looked at, and not about what it does.
constexpr VkPipelineCreateFlags kFlagsOfOriginal =
    VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT |
    VK_PIPELINE_CREATE_DERIVATIVE_BIT | VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR |
    VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR | VK_PIPELINE_CREATE_INDIRECT_BINDABLE_BIT_NV;
constexpr VkPipelineCreateFlags2 kFlags2OfOriginal =
    kFlagsOfOriginal | VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR | VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT;
// So are these. A shader that we instrument uses no mapping to a heap.
constexpr std::array kStructuresOfOriginal{VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO,
                                           VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR,
                                           VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_INDIRECT_BUFFER_INFO_NV,
                                           VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                           VK_STRUCTURE_TYPE_SHADER_MODULE_VALIDATION_CACHE_CREATE_INFO_EXT,
                                           VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT,
                                           VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                           VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                           VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT};

template <typename T>
bool take(const VkBaseInStructure* structure, std::optional<T>& copy) {
  if (structure->sType == vku::GetSType<T>()) copy = *reinterpret_cast<const T*>(structure);
  return structure->sType == vku::GetSType<T>();
}

}  // namespace

InstrumentedShader::Chain::Chain(const void* given) {
  for (const auto* next = static_cast<const VkBaseInStructure*>(given); next; next = next->pNext) {
    if (take(next, flags) || take(next, robustness) || take(next, control) || take(next, subgroupSize)) continue;
    if (std::ranges::count(kStructuresOfOriginal, next->sType) == 0) {
      throw Unavailable("it was created with a structure that Copyguard does not know");
    }
  }
  if (flags) flags->flags &= ~kFlags2OfOriginal;
}

const void* InstrumentedShader::Chain::link() {
  void* head = nullptr;
  const auto add = [&](auto& structure) {
    if (structure) structure->pNext = std::exchange(head, &*structure);
  };
  add(flags);
  add(robustness);
  add(control);
  add(subgroupSize);
  return head;
}

InstrumentedShader::InstrumentedShader(const Driver& driver, const VkComputePipelineCreateInfo& asked,
                                       std::shared_ptr<const LayoutCopy> ownLayout)
    : layout(std::move(ownLayout)),
      driver_(driver),
      pipelineFlags_(asked.flags & ~kFlagsOfOriginal),
      stageFlags_(asked.stage.flags),
      entryPoint_(asked.stage.pName),
      pipelineChain_(asked.pNext),
      stageChain_(asked.stage.pNext) {
  keepSpecialization(asked.stage.pSpecializationInfo);
}

InstrumentedShader::InstrumentedShader(const Driver& driver, const VkShaderCreateInfoEXT& asked,
                                       std::shared_ptr<const LayoutCopy> ownLayout)
    : layout(std::move(ownLayout)),
      driver_(driver),
      stageFlags_(asked.flags & ~VK_SHADER_CREATE_INDIRECT_BINDABLE_BIT_EXT),
      entryPoint_(asked.pName),
      pipelineChain_(nullptr),
      stageChain_(asked.pNext) {
  keepSpecialization(asked.pSpecializationInfo);
}

void InstrumentedShader::keepSpecialization(const VkSpecializationInfo* given) {
  if (!given || given->mapEntryCount == 0) return;
  constantEntries_.assign(given->pMapEntries, given->pMapEntries + given->mapEntryCount);
  const auto* data = static_cast<const std::byte*>(given->pData);
  constantData_.assign(data, data + given->dataSize);
}

ComputeHandle InstrumentedShader::create(std::span<const uint32_t> code, const ShaderDebugInfo& debugInfo) {
  const VkSpecializationInfo constants{static_cast<uint32_t>(constantEntries_.size()), constantEntries_.data(),
                                       constantData_.size(), constantData_.data()};
  const VkSpecializationInfo* given = constantEntries_.empty() ? nullptr : &constants;
  if (pipelineFlags_) return createPipeline(code, given, debugInfo);
  return createObject(code, given, debugInfo);
}

VkPipeline InstrumentedShader::createPipeline(std::span<const uint32_t> code, const VkSpecializationInfo* constants,
                                              const ShaderDebugInfo& debugInfo) {
  VkComputePipelineCreateInfo info{
      VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      pipelineChain_.link(),
      pipelineFlags_.value_or(0),
      {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, stageChain_.link(), stageFlags_,
       VK_SHADER_STAGE_COMPUTE_BIT, VK_NULL_HANDLE, entryPoint_.c_str(), constants},
      layout ? layout->widened() : VK_NULL_HANDLE,
      VK_NULL_HANDLE,
      -1};
  const VkShaderModuleCreateInfo module{
      .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size_bytes(), .pCode = code.data()};
  require(driver_.vk.CreateShaderModule(driver_.device, &module, nullptr, &info.stage.module),
          "creating its instrumented module");
  made_.push_back(standIn(driver_, info.stage.module, driver_.vk.DestroyShaderModule, debugInfo.module));
  VkPipeline pipeline = VK_NULL_HANDLE;
  require(driver_.vk.CreateComputePipelines(driver_.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
          "creating its instrumented pipeline");
  made_.push_back(standIn(driver_, pipeline, driver_.vk.DestroyPipeline, debugInfo.program));
  return pipeline;
}

VkShaderEXT InstrumentedShader::createObject(std::span<const uint32_t> code, const VkSpecializationInfo* constants,
                                             const ShaderDebugInfo& debugInfo) {
  const std::vector<VkDescriptorSetLayout> sets = layout ? layout->setHandles() : std::vector<VkDescriptorSetLayout>();
  const VkShaderCreateInfoEXT info{.sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                   .pNext = stageChain_.link(),
                                   .flags = stageFlags_,
                                   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                   .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                   .codeSize = code.size_bytes(),
                                   .pCode = code.data(),
                                   .pName = entryPoint_.c_str(),
                                   .setLayoutCount = static_cast<uint32_t>(sets.size()),
                                   .pSetLayouts = sets.empty() ? nullptr : sets.data(),
                                   .pushConstantRangeCount = layout ? 1U : 0U,
                                   .pPushConstantRanges = layout ? &layout->wideRange : nullptr,
                                   .pSpecializationInfo = constants};
  VkShaderEXT shader = VK_NULL_HANDLE;
  require(driver_.vk.CreateShadersEXT(driver_.device, 1, &info, nullptr, &shader), "creating its instrumented shader");
  made_.push_back(standIn(driver_, shader, driver_.vk.DestroyShaderEXT, debugInfo.program));
  return shader;
}

}  // namespace copyguard
