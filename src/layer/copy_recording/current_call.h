// The indirect copy that the application is recording right now.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

struct CurrentCall {
  Tracker& tracker() const { return commands.tracker; }
  Reporter& reporter() const { return tracker().instance.reporter; }
  bool isEmulated() const { return !tracker().driver.traits.driverCopies.has(call.command); }

  Origin origin() const {
    Origin origin = commands.origin();
    origin.command = call.command;
    origin.recordCount = call.count;
    origin.image = image;
    origin.stack = stack;
    return origin;
  }

  void warn(Rule notice, std::string reason) const { reporter().notice(notice, std::move(reason), origin()); }

  // Once per device. `reason` is a literal, which its address identifies.
  void warnOnce(Rule notice, const char* reason) const {
    const uint64_t key = handleValue(reason) ^ (uint64_t{static_cast<uint8_t>(notice)} << 56);
    if (tracker().noticesGiven.insertIfNew(key, commands.object)) warn(notice, reason);
  }

  VkCommandBuffer handle;
  CommandBuffer& commands;
  const CopyCall& call;
  std::shared_ptr<Image> image;
  std::shared_ptr<const CallStack> stack;
};

}  // namespace copyguard
