// Commands that run shaders, and touch no memory besides.
#include "layer/hooks.h"

namespace copyguard {
namespace {

template <CommandName Name, VkPipelineBindPoint Point>
constexpr auto kOnShaders = [](CommandBuffer& commands, const auto&...) { noteShaders(commands, Point, Name.text); };

constexpr VkPipelineBindPoint kDrawing = VK_PIPELINE_BIND_POINT_GRAPHICS;
constexpr VkPipelineBindPoint kTracing = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR;

constexpr auto kOnGenerated = [](CommandBuffer& commands, const auto&...) {
  if (commands.tracker.shaders->saidGeneratedCommands.exchange(true)) return;
  commands.tracker.instance.reporter.notice(Rule::Unchecked, "the shaders of device-generated commands are not checked",
                                            commands.origin());
};

}  // namespace

std::span<const Hook> shaderCommandHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(command, CmdDrawMeshTasksEXT, kOnShaders<"vkCmdDrawMeshTasksEXT", kDrawing>),
      COPYGUARD_OBSERVE(command, CmdDrawMeshTasksNV, kOnShaders<"vkCmdDrawMeshTasksNV", kDrawing>),
      COPYGUARD_OBSERVE(command, CmdDrawClusterHUAWEI, kOnShaders<"vkCmdDrawClusterHUAWEI", kDrawing>),
      COPYGUARD_OBSERVE(command, CmdTraceRaysKHR, kOnShaders<"vkCmdTraceRaysKHR", kTracing>),
      COPYGUARD_OBSERVE(command, CmdTraceRaysNV, kOnShaders<"vkCmdTraceRaysNV", kTracing>),
      COPYGUARD_OBSERVE(command, CmdExecuteGeneratedCommandsEXT, kOnGenerated),
      COPYGUARD_OBSERVE(command, CmdExecuteGeneratedCommandsNV, kOnGenerated)};
  return hooks;
}

}  // namespace copyguard
