// The application's dispatches, any of which may write records, and the arguments of indirect dispatches and traces.
#include "layer/hooks.h"
#include "races/dispatch_log.h"

namespace copyguard {
namespace {

void noteDispatch(CommandBuffer& commands, VkCommandBuffer handle, const char* name) {
  if (auto warning = logDispatch(commands.logWriter(), commands.point(handle), commands.scope, name)) {
    commands.tracker.instance.reporter.notice(Rule::Unchecked, std::move(*warning), commands.origin());
  }
  if (!commands.shaders) return;
  logDispatchShaders(commands.logWriter(), *commands.shaders, commands.point(handle), commands.scope, name);
  reportShaderNotices(commands);
}

template <CommandName Name>
constexpr auto kOnDispatch =
    [](CommandBuffer& commands, VkCommandBuffer handle, auto...) { noteDispatch(commands, handle, Name.text); };

void noteArguments(CommandBuffer& commands, const char* name, const Place& place, uint32_t size) {
  if (commands.recording->log) DrawLog(commands.logWriter(), name).read(Usage::ArgumentsRead, place, size);
}

void onDispatchIndirect(CommandBuffer& commands, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset) {
  constexpr const char* kName = "vkCmdDispatchIndirect";
  noteDispatch(commands, handle, kName);
  noteArguments(commands, kName, inBuffer(buffer, offset, VK_WHOLE_SIZE), sizeof(VkDispatchIndirectCommand));
}

void onDispatchIndirect2(CommandBuffer& commands, VkCommandBuffer handle, const VkDispatchIndirect2InfoKHR* info) {
  constexpr const char* kName = "vkCmdDispatchIndirect2KHR";
  noteDispatch(commands, handle, kName);
  noteArguments(commands, kName, atAddress(info->addressRange), sizeof(VkDispatchIndirectCommand));
}

template <CommandName Name, typename Arguments>
constexpr auto kOnTraceIndirect = [](CommandBuffer& commands, auto... parameters) {
  const VkDeviceAddress address = std::get<sizeof...(parameters) - 1>(std::tuple(parameters...));
  noteShaders(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, Name.text);
  noteArguments(commands, Name.text, atAddress({address, sizeof(Arguments)}), sizeof(Arguments));
};

}  // namespace

std::span<const Hook> dispatchHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(dispatch, CmdDispatch, kOnDispatch<"vkCmdDispatch">),
      COPYGUARD_OBSERVE(dispatch, CmdDispatchBase, kOnDispatch<"vkCmdDispatchBase">),
      COPYGUARD_OBSERVE(dispatch, CmdDispatchBaseKHR, kOnDispatch<"vkCmdDispatchBase">),
      COPYGUARD_OBSERVE(dispatch, CmdDispatchIndirect, onDispatchIndirect),
      COPYGUARD_OBSERVE(dispatch, CmdDispatchIndirect2KHR, onDispatchIndirect2),
      COPYGUARD_OBSERVE(command, CmdTraceRaysIndirectKHR,
                        kOnTraceIndirect<"vkCmdTraceRaysIndirectKHR", VkTraceRaysIndirectCommandKHR>),
      COPYGUARD_OBSERVE(command, CmdTraceRaysIndirect2KHR,
                        kOnTraceIndirect<"vkCmdTraceRaysIndirect2KHR", VkTraceRaysIndirectCommand2KHR>)};
  return hooks;
}

}  // namespace copyguard
