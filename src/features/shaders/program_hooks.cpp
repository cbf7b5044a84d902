// Pipelines, shader objects and the code that they are made from.
#include "features/shaders/hooks.h"

namespace copyguard {
namespace {

Programs& programsOf(Tracker& tracker) { return shadersOf(tracker).programs; }

template <typename Info>
void onCreatePrograms(Tracker& tracker, VkPipelineCache, uint32_t count, const Info* infos,
                      const VkAllocationCallbacks*, VkPipeline* handles) {
  for (uint32_t i = 0; i < count; ++i) {
    if (handles[i]) programsOf(tracker).add(handles[i], infos[i]);
  }
}

// The handles of a deferred creation may not be there yet.
void onCreateTracing(Tracker& tracker, VkDeferredOperationKHR deferred, VkPipelineCache cache, uint32_t count,
                     const VkRayTracingPipelineCreateInfoKHR* infos, const VkAllocationCallbacks* allocator,
                     VkPipeline* handles) {
  if (!deferred) onCreatePrograms(tracker, cache, count, infos, allocator, handles);
}

void onDestroyPipeline(Tracker& tracker, VkPipeline handle, const VkAllocationCallbacks*) {
  programsOf(tracker).pipelines.take(handle);
}

void onCreateShaders(Tracker& tracker, uint32_t count, const VkShaderCreateInfoEXT* infos, const VkAllocationCallbacks*,
                     VkShaderEXT* handles) {
  for (uint32_t i = 0; i < count; ++i) {
    if (handles[i]) programsOf(tracker).add(handles[i], infos[i]);
  }
}

void onDestroyShader(Tracker& tracker, VkShaderEXT handle, const VkAllocationCallbacks*) {
  programsOf(tracker).shaderObjects.take(handle);
}

void onCreateModule(Tracker& tracker, const VkShaderModuleCreateInfo* info, const VkAllocationCallbacks*,
                    VkShaderModule* handle) {
  programsOf(tracker).modules.add(*handle, *info);
}

void onDestroyModule(Tracker& tracker, VkShaderModule handle, const VkAllocationCallbacks*) {
  programsOf(tracker).modules.remove(handle);
}

void onModuleIdentifier(Tracker& tracker, VkShaderModule handle, VkShaderModuleIdentifierEXT* identifier) {
  ShaderModules& modules = programsOf(tracker).modules;
  if (const auto module = modules.find(handle)) modules.addIdentifier(*identifier, module->code);
}

void onCodeIdentifier(Tracker& tracker, const VkShaderModuleCreateInfo* info, VkShaderModuleIdentifierEXT* identifier) {
  programsOf(tracker).modules.addIdentifier(*identifier, copyCode(info->pCode, info->codeSize));
}

}  // namespace

std::span<const Hook> programHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreateGraphicsPipelines, onCreatePrograms<VkGraphicsPipelineCreateInfo>),
      COPYGUARD_OBSERVE(before, DestroyPipeline, onDestroyPipeline),
      COPYGUARD_OBSERVE(after, CreateComputePipelines, onCreatePrograms<VkComputePipelineCreateInfo>),
      COPYGUARD_OBSERVE(after, CreateRayTracingPipelinesKHR, onCreateTracing),
      COPYGUARD_OBSERVE(after, CreateRayTracingPipelinesNV, onCreatePrograms<VkRayTracingPipelineCreateInfoNV>),
      COPYGUARD_OBSERVE(after, CreateShadersEXT, onCreateShaders),
      COPYGUARD_OBSERVE(before, DestroyShaderEXT, onDestroyShader),
      COPYGUARD_OBSERVE(after, CreateShaderModule, onCreateModule),
      COPYGUARD_OBSERVE(before, DestroyShaderModule, onDestroyModule),
      COPYGUARD_OBSERVE(after, GetShaderModuleIdentifierEXT, onModuleIdentifier),
      COPYGUARD_OBSERVE(after, GetShaderModuleCreateInfoIdentifierEXT, onCodeIdentifier)};
  return hooks;
}

}  // namespace copyguard
