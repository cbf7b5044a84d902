#include "features/shaders/programs.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "base/text/wildcards.h"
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

}  // namespace

std::shared_ptr<LiveProgram> Programs::newProgram(VkObjectType type, uint64_t handle) const {
  return std::make_shared<LiveProgram>(
      LiveProgram{std::make_shared<Program>(type, handle), std::make_shared<DebugInfo>(driver_)});
}

void Programs::setDebugInfo(VkObjectType type, uint64_t handle, const NameOrTag& info) {
  const auto setOn = [&](const auto& object) {
    if (object) std::visit([&](const auto& given) { object->debugInfo->set(given); }, info);
  };
  if (type == VK_OBJECT_TYPE_SHADER_MODULE) setOn(modules.find(reinterpret_cast<VkShaderModule>(handle)));
  if (type == VK_OBJECT_TYPE_PIPELINE_LAYOUT) setOn(layouts.pipelineLayouts.find(handle));
  if (type == VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT) setOn(layouts.setLayouts.find(handle));
  if (type != VK_OBJECT_TYPE_PIPELINE && type != VK_OBJECT_TYPE_SHADER_EXT) return;
  const auto live = (type == VK_OBJECT_TYPE_PIPELINE ? pipelines : shaderObjects).find(handle);
  setOn(live);
  if (live && !live->debugInfo->name().empty()) live->program->rename(live->debugInfo->name().c_str());
}

bool Programs::matches(std::string_view name) const {
  return !name.empty() &&
         std::ranges::any_of(filter_, [&](const std::string& pattern) { return matchesPattern(pattern, name); });
}

bool Programs::isChosen(const LiveProgram& live) const {
  return filter_.empty() || live.hasMatchingFile || matches(live.debugInfo->name()) ||
         std::ranges::any_of(live.ofParts, [&](const auto& part) { return matches(part->name()); });
}

std::shared_ptr<const LayoutCopy> Programs::layoutOf(const VkComputePipelineCreateInfo& info) {
  if (pipelineFlagsOf(info) & VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT) return nullptr;
  auto layout = layouts.pipelineLayouts.find(info.layout);
  if (!layout) throw Unavailable("its pipeline layout is not known");
  return layout;
}

std::shared_ptr<const LayoutCopy> Programs::layoutOf(const VkShaderCreateInfoEXT& info) {
  if (info.flags & VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT) return nullptr;
  return layouts.copyOf(0, {info.pSetLayouts, info.setLayoutCount},
                        {info.pPushConstantRanges, info.pushConstantRangeCount});
}

template <typename Info>
void Programs::addStage(LiveProgram& live, const Source& source, const Info& info) try {
  live.ofParts.push_back(source.module.debugInfo);
  if (!source.module.code) throw Unavailable("it was created from a binary or a module identifier, with no SPIR-V");
  const spirv::Module module(*source.module.code);
  for (const std::string& file : filter_.empty() ? std::vector<std::string>() : spirv::sourceFilesOf(module)) {
    live.hasMatchingFile |= matches(file) || matches(std::string_view(file).substr(file.find_last_of("/\\") + 1));
  }
  const spirv::Instruction& entryPoint = entryPointOf(module, source.stage, source.entryPoint);
  const auto stage = std::make_shared<ShaderStage>(source.stage, source.module.code);
  stage->resources = spirv::resourcesOf(module, entryPoint);
  if (!source.usesSets && (stage->resources.usesDescriptors || usesHeapDirectly(module))) {
    throw Unavailable("it gets its resources from a descriptor buffer or a descriptor heap");
  }
  live.program->stages.push_back(stage);
  if constexpr (std::is_constructible_v<InstrumentedShader, const Driver&, const Info&, std::nullptr_t>) {
    if (source.stage != VK_SHADER_STAGE_COMPUTE_BIT) return;
    if (!driver_.traits.hasShaders) throw Unavailable("shaderInt64 or bufferDeviceAddress could not be turned on");
    live.compute = std::make_unique<ComputeShader>(driver_, stage, source.entryPoint,
                                                   InstrumentedShader(driver_, info, layoutOf(info)),
                                                   ShaderDebugInfo{live.debugInfo, source.module.debugInfo});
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
    addStage(*live, {stage.stage, modules.moduleOf(stage), stage.pName, usesSets}, info);
    // With inline code, this is the only place where a shader can get a name.
    const auto* name = vku::FindStructInPNextChain<VkDebugUtilsObjectNameInfoEXT>(stage.pNext);
    if (name && stages.size() == 1) program.rename(name->pObjectName);
  }
  for (uint32_t i = 0; libraries && i < libraries->libraryCount; ++i) {
    const auto library = pipelines.find(libraries->pLibraries[i]);
    const std::string why =
        library ? library->program->whyUnfollowed : "it links a library whose creation was deferred";
    if (!why.empty()) program.whyUnfollowed = why;
    if (!library) continue;
    std::ranges::copy(library->program->stages, std::back_inserter(program.stages));
    std::ranges::copy(library->ofParts, std::back_inserter(live->ofParts));
    live->ofParts.push_back(library->debugInfo);
    live->hasMatchingFile |= library->hasMatchingFile;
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
  addStage(*live, {info.stage, modules.moduleWith(code), info.pName, usesSets}, info);
  shaderObjects.insert(handle, live);
}

}  // namespace copyguard
