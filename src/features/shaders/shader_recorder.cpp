#include "features/shaders/shader_recorder.h"

#include "embedded/copy_dispatch_info.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace {

constexpr Shader kPostShader{embedded::copy_dispatch_info};

constexpr std::array kBindPoints{VK_PIPELINE_BIND_POINT_COMPUTE, VK_PIPELINE_BIND_POINT_GRAPHICS,
                                 VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR};

bool touchesMemory(const std::shared_ptr<const ShaderStage>& stage) {
  const auto& [bound, byAddress] = stage->resources;
  return !bound.empty() || byAddress.read || byAddress.write;
}

// Only the host orders the uses of an info slot on two queues. A Khronos layer below us would report transfers to it as
// a race, so a dispatch writes it where there are several. Either way, the first barrier lets an earlier dispatch of
// the shader finish with the info slot.
void post(const RecordingPoint& point, const CommandScope& scope, const BufferRange& info,
          const BufferRange& infoSlot) {
  const Driver& driver = point.driver;
  if (driver.traits.computeQueues >= 2 && !dispatchObstacle(driver.traits, scope, point.state)) {
    const gpu::Launch launch{info.address, static_cast<uint32_t>(infoSlot.address),
                             static_cast<uint32_t>(infoSlot.address >> 32)};
    return recordOwnDispatch(driver, point.pipelines, point.state, point.commands, kPostShader, launch,
                             [&] { driver.vk.CmdDispatch(point.commands, 1, 1, 1); });
  }
  fullBarrier(driver, point.commands);
  copyPart(driver, point.commands, info, infoSlot, 0, infoSlot.size);
  fullBarrier(driver, point.commands);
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

std::shared_ptr<ShaderCommand> ShaderRecorder::commandOf(const BindPoint& bound, const char* name) {
  std::vector<std::shared_ptr<const Program>> programs;
  bool areAllKnown = !bound.programs.empty();
  for (const auto& [stages, live] : bound.programs) {
    areAllKnown = areAllKnown && live;
    if (!live) continue;
    if (!live->program->whyUnfollowed.empty()) {
      programs_.hasRunUnfollowed = true;
      report(loseProgram(live->program, live->program->whyUnfollowed));
    }
    if (std::ranges::any_of(live->program->stages, touchesMemory)) programs.push_back(live->program);
  }
  if (!areAllKnown) {
    programs_.hasRunUnfollowed = true;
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

void ShaderRecorder::beginDispatch(const char* name) {
  // The dispatch may write the records of later calls.
  commands_.recording->endCallGroups();
  const BindPoint& bound = *find(VK_PIPELINE_BIND_POINT_COMPUTE);
  const auto command = commandOf(bound, name);
  if (!command) return;
  commands_.add(ShaderOccurrence{command});
  const LiveProgram& live = *bound.programs.front().second;
  if (!live.instrumented) return;
  const RecordingPoint point = commands_.point();
  try {
    if (const char* obstacle = transferObstacle(commands_.scope, point.state)) throw Unavailable(obstacle);
    const BufferRange info = point.arena.readback(sizeof(gpu::DispatchInfo)).part(0, sizeof(gpu::DispatchInfo));
    // So the dispatch goes unobserved until a submission fills it in.
    *reinterpret_cast<gpu::DispatchInfo*>(info.mapped) = {};
    post(point, commands_.scope, info, directory_.infoSlot(*live.infoSlot));
    commands_.recording->addExchange({.memory = info, .inputBytes = sizeof(gpu::DispatchInfo)});
  } catch (const Unavailable& failure) {
    return report(loseProgram(live.program, failure.what()));
  }
  command->infoSlot = *live.infoSlot;
  bindCompute(point.driver, point.commands, live.instrumented->handle());
  isInstrumentedBound_ = true;
}

void ShaderRecorder::endDispatch() noexcept {
  if (std::exchange(isInstrumentedBound_, false)) {
    bindCompute(commands_.driver, commands_.handle(), commands_.compute.program);
  }
}

}  // namespace copyguard
