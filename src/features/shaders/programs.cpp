#include "features/shaders/programs.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "vulkan/objects/pipeline_parts.h"

namespace copyguard {
namespace {

const spirv::Instruction& entryPointOf(const spirv::Module& module, VkShaderStageFlagBits stage, const char* name) {
  using Model = spv::ExecutionModel;
  constexpr std::pair<VkShaderStageFlagBits, Model> kModels[] = {
      {VK_SHADER_STAGE_COMPUTE_BIT, Model::GLCompute},
      {VK_SHADER_STAGE_VERTEX_BIT, Model::Vertex},
      {VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, Model::TessellationControl},
      {VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, Model::TessellationEvaluation},
      {VK_SHADER_STAGE_GEOMETRY_BIT, Model::Geometry},
      {VK_SHADER_STAGE_FRAGMENT_BIT, Model::Fragment},
      {VK_SHADER_STAGE_TASK_BIT_EXT, Model::TaskEXT},
      {VK_SHADER_STAGE_TASK_BIT_EXT, Model::TaskNV},
      {VK_SHADER_STAGE_MESH_BIT_EXT, Model::MeshEXT},
      {VK_SHADER_STAGE_MESH_BIT_EXT, Model::MeshNV},
      {VK_SHADER_STAGE_RAYGEN_BIT_KHR, Model::RayGenerationKHR},
      {VK_SHADER_STAGE_ANY_HIT_BIT_KHR, Model::AnyHitKHR},
      {VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, Model::ClosestHitKHR},
      {VK_SHADER_STAGE_MISS_BIT_KHR, Model::MissKHR},
      {VK_SHADER_STAGE_INTERSECTION_BIT_KHR, Model::IntersectionKHR},
      {VK_SHADER_STAGE_CALLABLE_BIT_KHR, Model::CallableKHR}};
  for (const auto& [each, model] : kModels) {
    const spirv::Instruction* found = each == stage && name ? module.findEntryPoint(model, name) : nullptr;
    if (found) return *found;
  }
  throw spirv::CannotFollow("its module has no such entry point, or its stage is one that Copyguard does not know");
}

// Shaders reach a heap by built-in variables too, which have no binding.
bool usesHeapDirectly(const spirv::Module& module) {
  return std::ranges::any_of(module.instructions(), [](const spirv::Instruction& each) {
    return each.is(spv::Op::OpCapability) &&
           static_cast<spv::Capability>(each[1]) == spv::Capability::DescriptorHeapEXT;
  });
}

std::shared_ptr<LiveProgram> newProgram(VkObjectType type, uint64_t handle) {
  return std::make_shared<LiveProgram>(LiveProgram{std::make_shared<Program>(type, handle)});
}

}  // namespace

template <typename Info>
void Programs::addStage(LiveProgram& live, const Source& source, const Info& info) try {
  if (!source.code) throw Unavailable("it was created from a binary or a module identifier, with no SPIR-V");
  const spirv::Module module(*source.code);
  const spirv::Instruction& entryPoint = entryPointOf(module, source.stage, source.entryPoint);
  const auto stage = std::make_shared<ShaderStage>(source.stage, source.code);
  stage->resources = spirv::resourcesOf(module, entryPoint);
  if (!source.usesSets && (!stage->resources.bound.empty() || usesHeapDirectly(module))) {
    throw Unavailable("it gets its resources from a descriptor buffer or a descriptor heap");
  }
  live.program->stages.push_back(stage);
  if constexpr (std::is_constructible_v<InstrumentedShader, const Driver&, const Info&, std::span<const uint32_t>>) {
    if (source.stage != VK_SHADER_STAGE_COMPUTE_BIT) return;
    if (!driver_.traits.hasShaders) throw Unavailable("shaderInt64 or bufferDeviceAddress could not be turned on");
    auto infoSlot = directory_.takeInfoSlot();
    spirv::Instrumented made =
        spirv::instrument(module, entryPoint, stage->resources,
                          {directory_.memory().address, *infoSlot, !driver_.traits.lacksDeviceScope});
    if (made.sites.empty()) return;
    live.instrumented = std::make_unique<InstrumentedShader>(driver_, info, made.words);
    live.infoSlot = std::move(infoSlot);
    stage->sites = std::move(made.sites);
  }
} catch (const std::runtime_error& failure) {
  live.program->whyUnfollowed = failure.what();
}

template <typename Info>
void Programs::addPipeline(VkPipeline handle, const Info& info, std::span<const VkPipelineShaderStageCreateInfo> stages,
                           const VkPipelineLibraryCreateInfoKHR* libraries) {
  const auto live = newProgram(VK_OBJECT_TYPE_PIPELINE, handleValue(handle));
  Program& program = *live->program;
  const bool usesSets = !(pipelineFlagsOf(info) & (VK_PIPELINE_CREATE_2_DESCRIPTOR_BUFFER_BIT_EXT |
                                                   VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT));
  for (const VkPipelineShaderStageCreateInfo& stage : stages) {
    addStage(*live, {stage.stage, modules.codeOf(stage), stage.pName, usesSets}, info);
    // With inline code, this is the only place where a shader can get a name.
    const auto* name = vku::FindStructInPNextChain<VkDebugUtilsObjectNameInfoEXT>(stage.pNext);
    if (name && stages.size() == 1) program.rename(name->pObjectName);
  }
  for (uint32_t i = 0; libraries && i < libraries->libraryCount; ++i) {
    const auto library = pipelines.find(libraries->pLibraries[i]);
    const std::string why =
        library ? library->program->whyUnfollowed : "it links a library whose creation was deferred";
    if (!why.empty()) program.whyUnfollowed = why;
    if (library) std::ranges::copy(library->program->stages, std::back_inserter(program.stages));
  }
  pipelines.insert(handle, live);
}

void Programs::add(VkPipeline handle, const VkComputePipelineCreateInfo& info) {
  addPipeline(handle, info, {&info.stage, 1}, nullptr);
}

void Programs::add(VkPipeline handle, const VkGraphicsPipelineCreateInfo& info) {
  // Without these parts pStages is ignored, and may point anywhere.
  const bool hasShaders = partsDefinedBy(info) & (VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT |
                                                  VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT);
  addPipeline(handle, info, {info.pStages, hasShaders ? info.stageCount : 0},
              vku::FindStructInPNextChain<VkPipelineLibraryCreateInfoKHR>(info.pNext));
}

void Programs::add(VkPipeline handle, const VkRayTracingPipelineCreateInfoKHR& info) {
  addPipeline(handle, info, {info.pStages, info.stageCount}, info.pLibraryInfo);
}

void Programs::add(VkPipeline handle, const VkRayTracingPipelineCreateInfoNV& info) {
  addPipeline(handle, info, {info.pStages, info.stageCount}, nullptr);
}

void Programs::add(VkShaderEXT handle, const VkShaderCreateInfoEXT& info) {
  const auto live = newProgram(VK_OBJECT_TYPE_SHADER_EXT, handleValue(handle));
  const auto isForBuffers = [&](VkDescriptorSetLayout layout) {
    const auto known = descriptors_.setLayouts.find(layout);
    return known && known->isForDescriptorBuffers;
  };
  const bool usesSets = !(info.flags & VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT) &&
                        std::ranges::none_of(std::span(info.pSetLayouts, info.setLayoutCount), isForBuffers);
  const Code code = info.codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT ? copyCode(info.pCode, info.codeSize) : nullptr;
  addStage(*live, {info.stage, code, info.pName, usesSets}, info);
  shaderObjects.insert(handle, live);
}

}  // namespace copyguard
