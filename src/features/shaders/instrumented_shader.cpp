#include "features/shaders/instrumented_shader.h"

#include "base/chains/chain_copy.h"

namespace copyguard {
namespace {

// These are about how a pipeline comes to be, or is looked at, and not about what it does.
constexpr VkPipelineCreateFlags kFlagsOfOriginal =
    VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT |
    VK_PIPELINE_CREATE_DERIVATIVE_BIT | VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR |
    VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR | VK_PIPELINE_CREATE_INDIRECT_BINDABLE_BIT_NV;
constexpr VkPipelineCreateFlags2 kFlags2OfOriginal =
    kFlagsOfOriginal | VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR | VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT;

}  // namespace

InstrumentedShader::InstrumentedShader(const Driver& driver, const VkComputePipelineCreateInfo& asked,
                                       std::span<const uint32_t> code)
    : driver_(driver) {
  VkComputePipelineCreateInfo info = asked;
  info.flags &= ~kFlagsOfOriginal;
  info.basePipelineHandle = VK_NULL_HANDLE;
  info.basePipelineIndex = -1;
  ChainCopy chain;
  if (auto* wide = chain.edit<VkPipelineCreateFlags2CreateInfo>(info.pNext)) wide->flags &= ~kFlags2OfOriginal;
  chain.remove<VkPipelineCreationFeedbackCreateInfo>(info.pNext);
  chain.remove<VkPipelineBinaryInfoKHR>(info.pNext);
  chain.remove<VkComputePipelineIndirectBufferInfoNV>(info.pNext);
  chain.remove<VkShaderModuleCreateInfo>(info.stage.pNext);
  chain.remove<VkShaderModuleValidationCacheCreateInfoEXT>(info.stage.pNext);
  chain.remove<VkPipelineShaderStageModuleIdentifierCreateInfoEXT>(info.stage.pNext);
  if (chain.obstacle()) throw Unavailable("it was created with a structure that could not be copied");

  const VkShaderModuleCreateInfo module{
      .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size_bytes(), .pCode = code.data()};
  require(driver.vk.CreateShaderModule(driver.device, &module, nullptr, &info.stage.module),
          "creating its instrumented module");
  VkPipeline made = VK_NULL_HANDLE;
  const VkResult result = driver.vk.CreateComputePipelines(driver.device, VK_NULL_HANDLE, 1, &info, nullptr, &made);
  driver.vk.DestroyShaderModule(driver.device, info.stage.module, nullptr);
  require(result, "creating its instrumented pipeline");
  handle_ = made;
}

InstrumentedShader::InstrumentedShader(const Driver& driver, const VkShaderCreateInfoEXT& asked,
                                       std::span<const uint32_t> code)
    : driver_(driver) {
  VkShaderCreateInfoEXT info = asked;
  info.flags &= ~VK_SHADER_CREATE_INDIRECT_BINDABLE_BIT_EXT;
  info.codeSize = code.size_bytes();
  info.pCode = code.data();
  VkShaderEXT made = VK_NULL_HANDLE;
  require(driver.vk.CreateShadersEXT(driver.device, 1, &info, nullptr, &made), "creating its instrumented shader");
  handle_ = made;
}

InstrumentedShader::~InstrumentedShader() {
  if (const auto* pipeline = std::get_if<VkPipeline>(&handle_)) {
    driver_.vk.DestroyPipeline(driver_.device, *pipeline, nullptr);
  }
  if (const auto* shader = std::get_if<VkShaderEXT>(&handle_)) {
    driver_.vk.DestroyShaderEXT(driver_.device, *shader, nullptr);
  }
}

}  // namespace copyguard
