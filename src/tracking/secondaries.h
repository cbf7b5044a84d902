// At vkCmdExecuteCommands, what we know of a secondary command buffer becomes part of its primary.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

// Returns the exchanges of a wrapper that has to go around the secondary; none if it needs or can have no wrapper.
std::vector<Exchange> adoptSecondary(CommandBuffer& primary, const CommandBuffer& secondary);

}  // namespace copyguard
