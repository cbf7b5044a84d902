#include "features/shaders/shader_recorder.h"

#include "copies/prepass/execution_wrapper.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace {

constexpr uint32_t kPostPlain[] = {
#include "post_mail_0.inc"
};
constexpr uint32_t kPostScoped[] = {
#include "post_mail_1.inc"
};
constexpr Shader kPostShader{kPostPlain, kPostScoped};

constexpr std::array kBindPoints{VK_PIPELINE_BIND_POINT_COMPUTE, VK_PIPELINE_BIND_POINT_GRAPHICS,
                                 VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR};

bool touchesMemory(const std::shared_ptr<const ShaderStage>& stage) {
  const auto& [bound, byAddress] = stage->resources;
  return !bound.empty() || byAddress.read || byAddress.write;
}

// Only the host orders the uses of a mailbox on two queues. A Khronos layer below us would report transfers to it as a
// race, so a dispatch writes it where there are several. Either way, the first barrier lets an earlier dispatch of the
// shader finish with the mailbox.
void post(const RecordingPoint& point, const CommandScope& scope, const BufferRange& mail, const BufferRange& mailbox) {
  const Driver& driver = point.driver;
  if (driver.traits.computeQueues >= 2 && !dispatchObstacle(driver.traits, scope, point.state)) {
    const gpu::Launch launch{mail.address, static_cast<uint32_t>(mailbox.address),
                             static_cast<uint32_t>(mailbox.address >> 32)};
    return recordOwnDispatch(driver, point.pipelines, point.state, point.commands, kPostShader, launch,
                             [&] { driver.vk.CmdDispatch(point.commands, 1, 1, 1); });
  }
  fullBarrier(driver, point.commands);
  copyPart(driver, point.commands, mail, mailbox, 0, mailbox.size);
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
  bound->programs = {{stagesOf(point), device_.programs.pipelines.find(pipeline)}};
  bound->lastInterval.reset();
}

void ShaderRecorder::bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader) {
  BindPoint& bound =
      *find(stage == VK_SHADER_STAGE_COMPUTE_BIT ? VK_PIPELINE_BIND_POINT_COMPUTE : VK_PIPELINE_BIND_POINT_GRAPHICS);
  std::erase_if(bound.programs, [&](const auto& each) { return each.first & stage; });
  if (shader) bound.programs.emplace_back(stage, device_.programs.shaderObjects.find(shader));
  bound.lastInterval.reset();
}

void ShaderRecorder::changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&)>& change) {
  for (const VkPipelineBindPoint point : kBindPoints) {
    if (!(stagesOf(point) & stages)) continue;
    change(find(point)->sets);
    find(point)->lastInterval.reset();
  }
}

void ShaderRecorder::sayUnchecked(const std::shared_ptr<const Program>& program, std::string_view why) {
  if (auto notice = uncheckedOnce(program, why)) notices_.push_back(std::move(*notice));
}

std::shared_ptr<ShaderCommand> ShaderRecorder::commandOf(const BindPoint& bound, const char* name) {
  std::vector<std::shared_ptr<const Program>> programs;
  bool areAllKnown = !bound.programs.empty();
  for (const auto& [stages, live] : bound.programs) {
    areAllKnown = areAllKnown && live;
    if (!live) continue;
    if (!live->program->whyUnfollowed.empty()) sayUnchecked(live->program, live->program->whyUnfollowed);
    if (std::ranges::any_of(live->program->stages, touchesMemory)) programs.push_back(live->program);
  }
  if (!areAllKnown && !device_.saidUnknownProgram.exchange(true)) {
    notices_.push_back(noticeOf(Rule::Unchecked, fmt::format("the shaders of a {} are not checked: its pipeline is "
                                                             "inherited, or its creation was deferred",
                                                             name)));
  }
  if (programs.empty()) return nullptr;
  return std::make_shared<ShaderCommand>(
      ShaderCommand{name, takesStacks_ ? captureStack() : nullptr, std::move(programs), bound.sets});
}

bool ShaderRecorder::addCommand(VkPipelineBindPoint point, const char* name, size_t interval) {
  BindPoint& bound = *find(point);
  if (std::exchange(bound.lastInterval, interval) == interval) return false;
  auto command = commandOf(bound, name);
  if (!command) return false;
  recording_.events.emplace_back(ShaderOccurrence{std::move(command)});
  return true;
}

bool ShaderRecorder::beginDispatch(const RecordingPoint& point, const CommandScope& scope, const char* name) {
  const BindPoint& bound = *find(VK_PIPELINE_BIND_POINT_COMPUTE);
  const auto command = commandOf(bound, name);
  if (!command) return false;
  auto& occurrence = std::get<ShaderOccurrence>(recording_.events.emplace_back(ShaderOccurrence{command}));
  const LiveProgram& live = *bound.programs.front().second;
  if (!live.instrumented) return true;
  try {
    if (const char* obstacle = transferObstacle(scope, point.state)) throw Unavailable(obstacle);
    const BufferRange mail = newMail(point.arena);
    post(point, scope, mail, device_.directory.mailbox(*live.mailbox));
    occurrence.mail = mail;
  } catch (const Unavailable& failure) {
    sayUnchecked(live.program, failure.what());
    return true;
  }
  command->mailbox = *live.mailbox;
  recording_.hasResults = true;
  bindCompute(point.driver, point.commands, live.instrumented->handle());
  isInstrumentedBound_ = true;
  return true;
}

void ShaderRecorder::endDispatch(const Driver& driver, VkCommandBuffer commands, const ComputeState& state) noexcept {
  if (std::exchange(isInstrumentedBound_, false)) bindCompute(driver, commands, state.program);
}

}  // namespace copyguard
