// The call, the objects and the stack that a finding is about.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/rules/rule.h"
#include "base/system/call_stack.h"
#include "vulkan/objects/object.h"

namespace copyguard {

// Any member may be absent.
struct Origin {
  std::optional<Command> command;
  uint32_t recordCount = 0;
  std::shared_ptr<const Object> commandBuffer;
  std::shared_ptr<const Object> image;
  std::shared_ptr<const Object> queue;
  std::vector<std::string> labels;  // outermost first
  std::vector<std::string> queueLabels;
  std::string device;
  std::shared_ptr<const CallStack> stack;
  bool emulated = false;
  std::string capture;
  std::string notCaptured;
};

}  // namespace copyguard
