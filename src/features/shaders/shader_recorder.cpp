#include "features/shaders/shader_recorder.h"

namespace copyguard {
namespace {

constexpr std::array kBindPoints{VK_PIPELINE_BIND_POINT_COMPUTE, VK_PIPELINE_BIND_POINT_GRAPHICS,
                                 VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR};

constexpr const char* kUnfollowed = "some shaders have run that Copyguard cannot follow";

bool touchesMemory(const std::shared_ptr<const ShaderStage>& stage) {
  const spirv::Resources& resources = stage->resources;
  return !resources.bound.empty() || resources.byAddress.read || resources.byAddress.write;
}

}  // namespace

VkShaderStageFlags ShaderRecorder::stagesOf(VkPipelineBindPoint point) {
  if (point == VK_PIPELINE_BIND_POINT_COMPUTE) return VK_SHADER_STAGE_COMPUTE_BIT;
  if (point == VK_PIPELINE_BIND_POINT_GRAPHICS) {
    return VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT;
  }
  if (point != VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR) return 0;
  return VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR |
         VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR;
}

ShaderRecorder::BindPoint* ShaderRecorder::find(VkPipelineBindPoint point) {
  const size_t index = std::ranges::find(kBindPoints, point) - kBindPoints.begin();
  return index < points_.size() ? &points_[index] : nullptr;
}

void ShaderRecorder::bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline) {
  BindPoint* bound = find(point);
  if (!bound) return;
  bound->programs = {{stagesOf(point), programs_.pipelines.find(pipeline)}};
  bound->lastInterval.reset();
}

void ShaderRecorder::bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader) {
  BindPoint& bound =
      *find(stage == VK_SHADER_STAGE_COMPUTE_BIT ? VK_PIPELINE_BIND_POINT_COMPUTE : VK_PIPELINE_BIND_POINT_GRAPHICS);
  std::erase_if(bound.programs, [&](const auto& each) { return each.first & stage; });
  if (shader) bound.programs.emplace_back(stage, programs_.shaderObjects.find(shader));
  bound.lastInterval.reset();
}

void ShaderRecorder::changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&)>& change) {
  for (const VkPipelineBindPoint point : kBindPoints) {
    if (!(stagesOf(point) & stages)) continue;
    change(find(point)->sets);
    find(point)->lastInterval.reset();
  }
}

void ShaderRecorder::report(const Finding& notice) const {
  Origin origin = notice.isRepeat ? Origin() : commands_.origin();
  if (!notice.isRepeat) origin.stack = commands_.tracker.instance.stack();
  commands_.tracker.instance.reporter.report(notice, origin);
}

// The user has asked for that, so it is only counted.
void ShaderRecorder::leaveOut(const LiveProgram& live) {
  if (live.program->wasLeftOut.exchange(true)) return;
  programs_.hasRunUnfollowed = programs_.hasLeftOutAny = true;
  programs_.whyWritersUnknown = "--shaders=PATTERN (shader_filter) has left some shaders out";
  Finding notice =
      lose(Check::Shaders, "a pipeline or shader object was left out by --shaders=PATTERN (shader_filter)");
  notice.isRepeat = true;
  report(notice);
}

void ShaderRecorder::loseProgram(const LiveProgram& live, const std::string& why) {
  programs_.hasRunUnfollowed = true;
  programs_.whyWritersUnknown = kUnfollowed;
  report(copyguard::loseProgram(live.program, why));
}

std::shared_ptr<ShaderCommand> ShaderRecorder::commandOf(const BindPoint& bound, const char* name) {
  std::vector<std::shared_ptr<const Program>> programs;
  bool areAllKnown = !bound.programs.empty();
  for (const auto& [stages, live] : bound.programs) {
    areAllKnown = areAllKnown && live;
    if (!live) continue;
    if (!programs_.isChosen(*live)) {
      leaveOut(*live);
      continue;
    }
    if (!programs_.hasChosenAny) programs_.hasChosenAny = true;
    if (!live->program->whyUnfollowed.empty()) loseProgram(*live, live->program->whyUnfollowed);
    if (stages != VK_SHADER_STAGE_COMPUTE_BIT &&
        std::ranges::any_of(live->program->stages, &ShaderStage::storesToBuffers)) {
      programs_.whyWritersUnknown = "a draw or a trace may store to buffers, and only compute shaders are observed";
    }
    if (std::ranges::any_of(live->program->stages, touchesMemory)) programs.push_back(live->program);
  }
  if (!areAllKnown) {
    programs_.hasRunUnfollowed = true;
    programs_.whyWritersUnknown = kUnfollowed;
    constexpr const char* kWhy = "its pipeline is inherited, or its creation was deferred";
    const std::string text = fmt::format("the shaders of a {} are not checked: {}", name, kWhy);
    report(once(commands_.tracker.outbox.told, lose(Check::Shaders, kWhy, text), kWhy));
  }
  if (programs.empty()) return nullptr;
  return std::make_shared<ShaderCommand>(
      ShaderCommand{name, commands_.tracker.instance.stack(), std::move(programs), bound.sets});
}

void ShaderRecorder::addCommand(VkPipelineBindPoint point, const char* name, size_t interval) {
  BindPoint& bound = *find(point);
  if (std::exchange(bound.lastInterval, interval) == interval) return;
  if (auto command = commandOf(bound, name)) commands_.add(ShaderOccurrence{std::move(command)});
}

}  // namespace copyguard
