// The application's dispatches, any of which may write records, and the arguments of indirect ones.
#include "features/races/dispatch_log.h"
#include "layer/hooks.h"

namespace copyguard {
namespace {

void noteDispatch(CommandBuffer& commands, VkCommandBuffer handle, const char* name) {
  logDispatch(commands.logWriter(), commands.point(handle), commands.scope, name);
  if (!commands.shaders) return;
  logDispatchShaders(commands.logWriter(), *commands.shaders, commands.point(handle), commands.scope, name);
  reportShaderNotices(commands);
}

template <CommandName Name>
constexpr auto kOnDispatch =
    [](CommandBuffer& commands, VkCommandBuffer handle, auto...) { noteDispatch(commands, handle, Name.text); };

void noteArguments(CommandBuffer& commands, const char* name, const Place& place, uint32_t size) {
  if (commands.recording->log) AccessLog(commands.logWriter(), name).touchEach(Usage::ArgumentsRead, place, size);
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

}  // namespace

std::span<const Hook> dispatchHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(dispatch, CmdDispatch, kOnDispatch<"vkCmdDispatch">),
                                COPYGUARD_OBSERVE(dispatch, CmdDispatchBase, kOnDispatch<"vkCmdDispatchBase">),
                                COPYGUARD_OBSERVE(dispatch, CmdDispatchBaseKHR, kOnDispatch<"vkCmdDispatchBase">),
                                COPYGUARD_OBSERVE(dispatch, CmdDispatchIndirect, onDispatchIndirect),
                                COPYGUARD_OBSERVE(dispatch, CmdDispatchIndirect2KHR, onDispatchIndirect2)};
  return hooks;
}

}  // namespace copyguard
