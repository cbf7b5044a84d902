// A picture of the place where a range goes wrong. In one of its whole buffer, that may be too thin to see.
#pragma once

#include "base/messages/message.h"

namespace copyguard {

// Empty if it would show nothing new.
std::string closeUpOf(const MessageRange& range);

}  // namespace copyguard
