#include "features/shaders/program.h"

namespace copyguard {

const spirv::Instruction& ShaderStage::entryPointIn(const spirv::Module& module) const {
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
    const spirv::Instruction* found = each == stage ? module.findEntryPoint(model, entryPoint) : nullptr;
    if (found) return *found;
  }
  throw spirv::CannotFollow("its module has no such entry point, or its stage is one that Copyguard does not know");
}

uint32_t ShaderStage::infoIndex() const {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT:
    case VK_SHADER_STAGE_MESH_BIT_EXT:
      return 1;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT:
    case VK_SHADER_STAGE_TASK_BIT_EXT:
      return 2;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT:
      return 3;
    case VK_SHADER_STAGE_GEOMETRY_BIT:
      return 4;
    default:
      return 0;
  }
}

}  // namespace copyguard
