#include "features/shaders/programs.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "base/text/wildcards.h"
#include "vulkan/objects/pipeline_parts.h"

namespace copyguard {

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

void Programs::readBindings(ShaderStage& stage, const Source& source) {
  stage.usesHeap = source.usesHeap;
  const auto* mappings = vku::FindStructInPNextChain<VkShaderDescriptorSetAndBindingMappingInfoEXT>(source.chain);
  if (mappings && source.usesHeap) {
    stage.heapMappings.assign(mappings->pMappings, mappings->pMappings + mappings->mappingCount);
  }
  for (VkDescriptorSetAndBindingMappingEXT& mapping : stage.heapMappings) {
    const VkSamplerCreateInfo** sampler = embeddedSamplerOf(mapping);
    if (sampler) stage.hasConvertingSampler |= descriptors_.samplers.add(**sampler).converts;
  }
  for (const spirv::Resource& resource : stage.resources.bound) {
    const SetLayout* set = resource.set < source.sets.size() ? source.sets[resource.set].get() : nullptr;
    const SetLayout::Binding* binding = set ? set->find(resource.binding) : nullptr;
    if (binding && binding->immutableSamplers) stage.hasConvertingSampler |= binding->immutableSamplers->converts;
  }
}

void Programs::addStage(LiveProgram& live, const Source& source) try {
  live.ofParts.push_back(source.module.debugInfo);
  if (!source.module.code) throw Unavailable("it was created from a binary or a module identifier, with no SPIR-V");
  const spirv::Module module(*source.module.code);
  for (const std::string& file : filter_.empty() ? std::vector<std::string>() : spirv::sourceFilesOf(module)) {
    live.hasMatchingFile |= matches(file) || matches(std::string_view(file).substr(file.find_last_of("/\\") + 1));
  }
  const auto stage = std::make_shared<ShaderStage>(source.stage, source.module.code, source.entryPoint);
  stage->resources = spirv::resourcesOf(module, stage->entryPointIn(module));
  readBindings(*stage, source);
  live.program->stages.push_back(stage);
  live.ofStages.push_back(source.module.debugInfo);
} catch (const std::runtime_error& failure) {
  live.program->whyUnfollowed = failure.what();
}

void Programs::addCopy(LiveProgram& live, const std::function<std::shared_ptr<const ProgramCopy>()>& makeCopy) const {
  std::string failure = live.program->whyUnfollowed;
  if (!driver_.traits.hasShaders) failure = "shaderInt64 or bufferDeviceAddress could not be turned on";
  try {
    if (failure.empty()) live.copy = makeCopy();
  } catch (const Unavailable& why) {
    failure = why.what();
  }
  live.instrumented = std::make_unique<InstrumentedProgram>(driver_, live.program, live.ofStages, live.copy, failure);
}

template <typename Info>
std::shared_ptr<LiveProgram> Programs::readPipeline(VkPipeline handle, const Info& info,
                                                    std::span<const VkPipelineShaderStageCreateInfo> stages,
                                                    const VkPipelineLibraryCreateInfoKHR* libraries) {
  auto live = newProgram(VK_OBJECT_TYPE_PIPELINE, handleValue(handle));
  Program& program = *live->program;
  const bool usesHeap = pipelineFlagsOf(info) & VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT;
  const auto sets = usesHeap ? nullptr : descriptors_.pipelineLayouts.find(info.layout);
  for (const VkPipelineShaderStageCreateInfo& stage : stages) {
    addStage(*live, {stage.stage, modules.moduleOf(stage), stage.pName, stage.pNext, usesHeap,
                     sets ? std::span(*sets) : Source::Sets()});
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
    std::ranges::copy(library->ofStages, std::back_inserter(live->ofStages));
    std::ranges::copy(library->ofParts, std::back_inserter(live->ofParts));
    live->ofParts.push_back(library->debugInfo);
    live->hasMatchingFile |= library->hasMatchingFile;
  }
  return live;
}

ProgramCopy::Original Programs::originalOf(const LiveProgram& live, const auto& info) const {
  const bool usesHeap = pipelineFlagsOf(info) & VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT;
  auto layout = usesHeap ? nullptr : layouts.pipelineLayouts.find(info.layout);
  if (!layout && !usesHeap && !live.program->stages.empty()) throw Unavailable("its pipeline layout is not known");
  return {driver_, std::move(layout), live.debugInfo};
}

void Programs::add(VkPipeline handle, const VkComputePipelineCreateInfo& info) {
  const auto live = readPipeline(handle, info, {&info.stage, 1}, nullptr);
  addCopy(*live, [&] { return std::make_shared<ProgramCopy>(originalOf(*live, info), info); });
  pipelines.insert(handle, live);
}

void Programs::add(VkPipeline handle, const VkGraphicsPipelineCreateInfo& info) {
  // Without these parts pStages is ignored, and may point anywhere.
  const bool hasShaders = partsDefinedBy(info) & (VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT |
                                                  VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT);
  const auto* linked = vku::FindStructInPNextChain<VkPipelineLibraryCreateInfoKHR>(info.pNext);
  const auto live = readPipeline(handle, info, {info.pStages, hasShaders ? info.stageCount : 0}, linked);
  addCopy(*live, [&] {
    ProgramCopy::Libraries libraries;
    for (uint32_t i = 0; linked && i < linked->libraryCount; ++i) {
      const auto library = pipelines.find(linked->pLibraries[i]);
      if (!library || !library->copy) throw Unavailable("one of its libraries could not be copied");
      libraries.push_back(library->copy);
    }
    const auto [pass, isAmbiguous, count] = objects_.renderPasses.entry(info.renderPass);
    return std::make_shared<ProgramCopy>(originalOf(*live, info), info, isAmbiguous ? nullptr : pass.get(),
                                         std::move(libraries));
  });
  pipelines.insert(handle, live);
}

void Programs::add(VkPipeline handle, const VkRayTracingPipelineCreateInfoKHR& info) {
  pipelines.insert(handle, readPipeline(handle, info, {info.pStages, info.stageCount}, info.pLibraryInfo));
}

void Programs::add(VkPipeline handle, const VkRayTracingPipelineCreateInfoNV& info) {
  pipelines.insert(handle, readPipeline(handle, info, {info.pStages, info.stageCount}, nullptr));
}

void Programs::add(VkShaderEXT handle, const VkShaderCreateInfoEXT& info) {
  const auto live = newProgram(VK_OBJECT_TYPE_SHADER_EXT, handleValue(handle));
  const bool usesHeap = info.flags & VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT;
  const VkPipelineLayoutCreateInfo layout{.setLayoutCount = info.setLayoutCount,
                                          .pSetLayouts = info.pSetLayouts,
                                          .pushConstantRangeCount = info.pushConstantRangeCount,
                                          .pPushConstantRanges = info.pPushConstantRanges};
  const SetLayouts sets = descriptors_.layoutsOf(layout);
  const Code code = info.codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT ? copyCode(info.pCode, info.codeSize) : nullptr;
  addStage(*live, {info.stage, modules.moduleWith(code), info.pName, info.pNext, usesHeap, sets});
  addCopy(*live, [&] {
    return std::make_shared<ProgramCopy>(
        ProgramCopy::Original{driver_, usesHeap ? nullptr : layouts.copyOf(layout), live->debugInfo}, info);
  });
  shaderObjects.insert(handle, live);
}

}  // namespace copyguard
