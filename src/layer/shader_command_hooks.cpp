// Commands that run shaders, and state no range of memory.
#include "layer/hooks.h"

namespace copyguard {
namespace {

template <CommandName Name>
constexpr auto kOnShaders =
    [](CommandBuffer& commands, const auto&...) { noteShaders(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, Name.text); };

template <CommandName Name>
constexpr auto kOnGenerated = [](CommandBuffer& commands, const auto&...) {
  if (commands.recording->log) {
    AccessLog(commands.logWriter(), Name.text).mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT));
  }
  if (!commands.shaders || commands.tracker.shaders->saidGeneratedCommands.exchange(true)) return;
  commands.tracker.instance.reporter.notice(Rule::Unchecked, "the shaders of device-generated commands are not checked",
                                            commands.origin());
};

}  // namespace

std::span<const Hook> shaderCommandHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(command, CmdDrawMeshTasksEXT, kOnShaders<"vkCmdDrawMeshTasksEXT">),
      COPYGUARD_OBSERVE(command, CmdDrawMeshTasksNV, kOnShaders<"vkCmdDrawMeshTasksNV">),
      COPYGUARD_OBSERVE(command, CmdDrawClusterHUAWEI, kOnShaders<"vkCmdDrawClusterHUAWEI">),
      COPYGUARD_OBSERVE(command, CmdExecuteGeneratedCommandsEXT, kOnGenerated<"vkCmdExecuteGeneratedCommandsEXT">),
      COPYGUARD_OBSERVE(command, CmdExecuteGeneratedCommandsNV, kOnGenerated<"vkCmdExecuteGeneratedCommandsNV">)};
  return hooks;
}

}  // namespace copyguard
