// Keeps a command buffer's log in step with its recording.
#include "features/races/dependency_log.h"
#include "features/races/hooks/hooks.h"
#include "tracking/current_call.h"

namespace copyguard {

PFN_vkVoidFunction RaceWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  return hookIn({transferHooks, drawHooks, indirectDrawHooks, feedbackHooks, rayTracingHooks, decompressionHooks,
                 unfollowedHooks, dispatchHooks, barrierHooks, bindingHooks},
                name, below);
}

void RaceWatch::onBegin(CommandBuffer& commands) {
  auto& log = commands.recording->slots.emplace<CommandLog>();
  commands.slots.emplace<RaceRecorder>(RaceRecorder{{logged_, *commands.recording, log}});
  if (auto* shaders = commands.slots.find<ShaderRecorder>()) {
    shaders->countBarriers = [&log] { return log.dependencies.size(); };
  }
}

void RaceWatch::onCommand(CommandBuffer& commands, CommandId id) {
  using Kind = LoggedCommand::Kind;
  const LogWriter& writer = writerOf(commands);
  const std::any& command = commands.recording->commands[id];
  if (const bool isCall = command.type() == typeid(CallOccurrence); isCall || command.type() == typeid(SignalCommand)) {
    writer.log.commands.push_back({.kind = isCall ? Kind::IndirectCopy : Kind::HostSignal, .id = id});
  } else if (const auto* shaders = std::any_cast<ShaderOccurrence>(&command)) {
    writer.log.commands.push_back({.kind = Kind::Shaders, .id = id, .name = shaders->command->name});
  } else if (const auto* unknown = std::any_cast<UnknownCommand>(&command)) {
    logDependencies(writer, unknown->name,
                    std::array{assumedBarrier(
                        "a command between them, which this build of Copyguard does not know, is a barrier")});
    AccessLog(writer, unknown->name).mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT));
  }
}

void RaceWatch::onSecondary(CommandBuffer& primary, const Recording& secondary, CommandId first) {
  writerOf(primary).log.append(secondary.slots.at<CommandLog>(), first, !secondary.needsWrapper);
  drawBindingsOf(primary) = {};
}

// Whether the search needs them turns out only later, when another access meets the call's bounds.
void RaceWatch::beforeChecks(CurrentCall& current) { current.recorded.hostReadsRecords = true; }

}  // namespace copyguard
