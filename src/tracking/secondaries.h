// At vkCmdExecuteCommands, what we know of a secondary command buffer becomes part of its primary.
#pragma once

#include "copies/prepass/execution_wrapper.h"
#include "tracking/command_buffer.h"

namespace copyguard {

// Returns what needs commands before and after the secondary, so that each execution has results of its own.
Wrapped adoptSecondary(CommandBuffer& primary, const std::shared_ptr<Recording>& secondary);

// Gives the primary the compute state that it has once the secondary has run.
void carryState(CommandBuffer& primary, const ComputeState& secondary);

}  // namespace copyguard
