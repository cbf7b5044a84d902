// The application's dispatches, any of which may write records.
#include "layer/hooks.h"
#include "races/dispatch_log.h"

namespace copyguard {
namespace {

void noteDispatch(CommandBuffer& commands, VkCommandBuffer handle, const char* name) {
  if (auto warning = logDispatch(commands.logWriter(), commands.point(handle), commands.scope, name)) {
    commands.tracker.instance.reporter.notice(Rule::Unchecked, std::move(*warning), commands.origin());
  }
}

void onDispatch(CommandBuffer& commands, VkCommandBuffer handle) { noteDispatch(commands, handle, "vkCmdDispatch"); }
void onBase(CommandBuffer& commands, VkCommandBuffer handle) { noteDispatch(commands, handle, "vkCmdDispatchBase"); }
void onIndirect(CommandBuffer& commands, VkCommandBuffer handle) {
  noteDispatch(commands, handle, "vkCmdDispatchIndirect");
}

}  // namespace

std::span<const Hook> dispatchHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(beforeCommand, CmdDispatch, onDispatch),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchBase, onBase),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchBaseKHR, onBase),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchIndirect, onIndirect),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchIndirect2KHR, onIndirect)};
  return hooks;
}

}  // namespace copyguard
