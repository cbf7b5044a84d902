#include "features/shaders/stand_ins/program_copy.h"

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

// Its chain has to be ours.
auto withOwnFlags(auto info) {
  info.flags &= ~kFlagsOfOriginal;
  auto* wide = vku::FindStructInPNextChain<VkPipelineCreateFlags2CreateInfo>(const_cast<void*>(info.pNext));
  if (wide) wide->flags &= ~kFlags2OfOriginal;
  return info;
}

}  // namespace

struct ProgramCopy::Creation {
  const StageCode& codeOf(VkShaderStageFlagBits stage) const {
    const auto found = std::ranges::find(code, stage, &StageCode::stage);
    if (found == code.end()) throw Unavailable("the code of one of its stages is not known");
    return *found;
  }

  template <typename Create, typename Info>
  VkPipeline makePipeline(const Original& original, Create create, const Info& info) {
    const Driver& driver = original.driver;
    VkPipeline pipeline = VK_NULL_HANDLE;
    require(create(driver.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline), "creating its instrumented pipeline");
    made.push_back(standIn(driver, pipeline, driver.vk.DestroyPipeline, original.debugInfo));
    return pipeline;
  }

  std::span<const StageCode> code;
  VkRenderPass pass;
  std::vector<std::shared_ptr<void>>& made;
};

ProgramCopy::ProgramCopy(Original original, const VkComputePipelineCreateInfo& asked) : original_(std::move(original)) {
  info_ = withOwnFlags(VkComputePipelineCreateInfo{asked.sType, owned_.copyChain(asked.pNext), asked.flags,
                                                   owned_.copyStage(asked.stage), VK_NULL_HANDLE, VK_NULL_HANDLE, -1});
}

ProgramCopy::ProgramCopy(Original original, const VkShaderCreateInfoEXT& asked) : original_(std::move(original)) {
  info_ = VkShaderCreateInfoEXT{
      .sType = asked.sType,
      .pNext = owned_.copyChain(asked.pNext),
      .flags = asked.flags & ~(VK_SHADER_CREATE_INDIRECT_BINDABLE_BIT_EXT | VK_SHADER_CREATE_LINK_STAGE_BIT_EXT),
      .stage = asked.stage,
      .nextStage = asked.nextStage,
      .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
      .pName = owned_.copyName(asked.pName),
      .pSpecializationInfo = owned_.copyConstants(asked.pSpecializationInfo)};
}

ProgramCopy::ProgramCopy(Original original, const VkGraphicsPipelineCreateInfo& asked, const RenderPass* pass,
                         Libraries libraries)
    : original_(std::move(original)), libraries_(std::move(libraries)) {
  for (const auto& library : libraries_) {
    rasterizing_.hasMeshes |= library->rasterizing_.hasMeshes;
    rasterizing_.discardsAll |= library->rasterizing_.discardsAll;
  }
  info_ = withOwnFlags(copyGraphicsState(asked, pass, rasterizing_, owned_));
}

ProgramHandle ProgramCopy::create(std::span<const StageCode> code, VkRenderPass pass,
                                  std::vector<std::shared_ptr<void>>& made) const {
  Creation creation{code, pass, made};
  return std::visit([&](const auto& info) -> ProgramHandle { return create(info, creation); }, info_);
}

VkShaderModule ProgramCopy::createModule(VkShaderStageFlagBits stage, Creation& creation) const {
  const Driver& driver = original_.driver;
  const StageCode& code = creation.codeOf(stage);
  const VkShaderModuleCreateInfo info{.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                      .codeSize = code.words.size_bytes(),
                                      .pCode = code.words.data()};
  VkShaderModule module = VK_NULL_HANDLE;
  require(driver.vk.CreateShaderModule(driver.device, &info, nullptr, &module), "creating its instrumented module");
  creation.made.push_back(standIn(driver, module, driver.vk.DestroyShaderModule, code.debugInfo));
  return module;
}

VkPipeline ProgramCopy::create(VkComputePipelineCreateInfo info, Creation& creation) const {
  const auto& [driver, layout, debugInfo] = original_;
  if (layout) info.layout = layout->widened(VK_PIPELINE_BIND_POINT_COMPUTE);
  info.stage.module = createModule(VK_SHADER_STAGE_COMPUTE_BIT, creation);
  return creation.makePipeline(original_, driver.vk.CreateComputePipelines, info);
}

VkPipeline ProgramCopy::create(VkGraphicsPipelineCreateInfo info, Creation& creation) const {
  const auto& [driver, layout, debugInfo] = original_;
  if (layout) info.layout = layout->widened(VK_PIPELINE_BIND_POINT_GRAPHICS);
  if (info.renderPass) info.renderPass = creation.pass;
  std::vector stages(info.pStages, info.pStages + info.stageCount);
  for (VkPipelineShaderStageCreateInfo& stage : stages) stage.module = createModule(stage.stage, creation);
  info.pStages = stages.empty() ? nullptr : stages.data();
  std::vector<VkPipeline> libraries;
  for (const auto& each : libraries_) {
    libraries.push_back(each->create(std::get<VkGraphicsPipelineCreateInfo>(each->info_), creation));
  }
  const VkPipelineLibraryCreateInfoKHR linked{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, info.pNext,
                                              static_cast<uint32_t>(libraries.size()), libraries.data()};
  if (!libraries.empty()) info.pNext = &linked;
  return creation.makePipeline(original_, driver.vk.CreateGraphicsPipelines, info);
}

VkShaderEXT ProgramCopy::create(VkShaderCreateInfoEXT info, Creation& creation) const {
  const auto& [driver, layout, debugInfo] = original_;
  const std::span<const uint32_t> words = creation.codeOf(info.stage).words;
  std::tie(info.codeSize, info.pCode) = std::pair(words.size_bytes(), words.data());
  const std::vector<VkDescriptorSetLayout> sets = layout ? layout->setHandles() : std::vector<VkDescriptorSetLayout>();
  const VkPushConstantRange range = wideRangeOf(driver, bindPointOf(info.stage));
  if (!sets.empty()) {
    std::tie(info.setLayoutCount, info.pSetLayouts) = std::pair(static_cast<uint32_t>(sets.size()), sets.data());
  }
  if (layout) std::tie(info.pushConstantRangeCount, info.pPushConstantRanges) = std::pair(1U, &range);
  VkShaderEXT shader = VK_NULL_HANDLE;
  require(driver.vk.CreateShadersEXT(driver.device, 1, &info, nullptr, &shader), "creating its instrumented shader");
  creation.made.push_back(standIn(driver, shader, driver.vk.DestroyShaderEXT, debugInfo));
  return shader;
}

}  // namespace copyguard
