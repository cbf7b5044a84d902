#include "features/shaders/shader_recorder.h"

namespace copyguard {
namespace {

constexpr const char* kUnfollowed = "some shaders have run that Copyguard cannot follow";

bool touchesMemory(const spirv::Resources& resources) {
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
  const auto found = std::ranges::find(points_, point, &BindPoint::point);
  return found == points_.end() ? nullptr : &*found;
}

void ShaderRecorder::bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline) {
  BindPoint* bound = find(point);
  if (!bound) return;
  bound->programs = {{stagesOf(point), pipeline, programs_.pipelines.find(pipeline)}};
  bound->run.reset();
}

void ShaderRecorder::bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader) {
  BindPoint& bound = *find(bindPointOf(stage));
  std::erase_if(bound.programs, [&](const BoundProgram& each) { return each.stages & stage; });
  if (shader) bound.programs.push_back({stage, shader, programs_.shaderObjects.find(shader)});
  bound.run.reset();
}

void ShaderRecorder::changeSets(VkShaderStageFlags stages,
                                const std::function<void(BoundSets&, SetBindings&)>& change) {
  commands_.compute.useDescriptors();
  for (BindPoint& bound : points_) {
    if (!(stagesOf(bound.point) & stages)) continue;
    bound.run.reset();
    if (bound.sets.use_count() > 1) bound.sets = std::make_shared<BoundSets>(*bound.sets);
    change(*bound.sets, bound.bindings);
  }
}

void ShaderRecorder::endRuns() {
  for (BindPoint& bound : points_) bound.run.reset();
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

void ShaderRecorder::loseProgram(const std::shared_ptr<const Program>& program, const std::string& why) {
  programs_.hasRunUnfollowed = true;
  programs_.whyWritersUnknown = kUnfollowed;
  report(copyguard::loseProgram(program, why));
}

void ShaderRecorder::placeDescriptors(ShaderCommand& command) const {
  const ShaderStage& stage = *command.stage;
  if (!stage.usesHeap && descriptorBuffers.empty()) return;
  for (const spirv::Resource& resource : stage.resources.bound) {
    command.inMemory.push_back(stage.usesHeap ? arrayInHeap(resourceHeap, commands_.compute, resource,
                                                            mappingOf(resource, stage.heapMappings), descriptors_.sizes)
                                              : arrayInBuffer(*command.sets, resource, descriptors_.sizes));
  }
}

void ShaderRecorder::addCommands(const BindPoint& bound, Run& run) {
  bool areAllKnown = !bound.programs.empty();
  for (const auto& [stages, handle, live] : bound.programs) {
    areAllKnown = areAllKnown && live;
    if (!live) continue;
    if (!programs_.isChosen(*live)) {
      leaveOut(*live);
      continue;
    }
    if (!programs_.hasChosenAny) programs_.hasChosenAny = true;
    if (!live->program->whyUnfollowed.empty()) loseProgram(live->program, live->program->whyUnfollowed);
    for (const auto& stage : live->program->stages) {
      if (!touchesMemory(stage->resources)) continue;
      placeDescriptors(*run.commands.emplace_back(
          std::make_shared<ShaderCommand>(ShaderCommand{run.name, run.stack, live->program, stage.get(), bound.sets})));
    }
  }
  if (areAllKnown) return;
  programs_.hasRunUnfollowed = true;
  programs_.whyWritersUnknown = kUnfollowed;
  constexpr const char* kWhy = "its pipeline is inherited, or its creation was deferred";
  const std::string text = fmt::format("the shaders of a {} are not checked: {}", run.name, kWhy);
  report(once(commands_.tracker.outbox.told, lose(Check::Shaders, kWhy, text), kWhy));
}

bool ShaderRecorder::continuesRun(const Run& run, const char* name,
                                  const std::shared_ptr<const CallStack>& stack) const {
  return run.name == name && run.position == position() && commands_.compute.hasAllPushes &&
         (!stack ||
          (run.stack && std::ranges::equal(*stack, *run.stack, {}, &ReturnAddress::address, &ReturnAddress::address)));
}

void ShaderRecorder::beginCommand(VkPipelineBindPoint point, const char* name, std::optional<uint64_t> groups) {
  // A dispatch may write the records of later calls. A render pass has ended their groups already.
  if (point == VK_PIPELINE_BIND_POINT_COMPUTE) commands_.recording->endCallGroups();
  BindPoint& bound = *find(point);
  if (bound.run && bound.run->commands.empty()) return;
  auto stack = commands_.tracker.instance.stack();
  const bool isNew = !bound.run || point == VK_PIPELINE_BIND_POINT_COMPUTE || !continuesRun(*bound.run, name, stack);
  Run& run = isNew ? bound.run.emplace(Run{name, std::move(stack)}) : *bound.run;
  if (isNew) {
    addCommands(bound, run);
    instrument(bound, run);
    addOccurrences(run);
    run.position = position();
  }
  if (!run.standIns.empty()) bindStandIns(bound, run, groups);
}

}  // namespace copyguard
