// Where in which process a finding arose, as a message has it.
#pragma once

#include "base/messages/event_stream.h"
#include "base/messages/message.h"
#include "base/system/call_stack.h"

namespace copyguard {

// `stack` may be null.
MessageStack describeStack(const std::shared_ptr<const CallStack>& stack);
// To the run, or else to stderr.
void sayOnceIfNoSourceLines(const EventStream& stream);
std::vector<std::string> describeCommandLine();
// By the time and the process, for the names of files.
std::string newRunName();

}  // namespace copyguard
