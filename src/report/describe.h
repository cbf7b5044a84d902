// Puts a finding into words.
#pragma once

#include "checks/finding.h"
#include "messages/message.h"

namespace copyguard {

// Where a finding arose. Anything may be absent.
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

std::vector<std::shared_ptr<const Object>> objectsOf(const Finding& finding, const Origin& origin);
Message describe(const Finding& finding, const Origin& origin, bool legacyNames);

MessageRange describeRange(const Span& span, std::optional<uint32_t> record);

}  // namespace copyguard
