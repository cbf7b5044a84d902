// Two accesses to the same bytes with too little synchronization between them, as data. The finding that carries this
// has the indirect copy's side as its own, and the other command's as its other.
#pragma once

#include <optional>
#include <string>

#include "base/system/call_stack.h"
#include "features/races/command_log.h"
#include "report/evidence.h"
#include "vulkan/objects/object.h"

namespace copyguard {

enum Lack : uint8_t {
  LacksSourceStage = 1,
  LacksSourceAccess = 2,
  LacksDestinationStage = 4,
  LacksDestinationAccess = 8,
  LacksRange = 16,
  LacksEvent = 32,  // its event is not set after the earlier command
};

// Of all that lies between the two, what comes closest to being enough.
struct NearMiss {
  const char* command = nullptr;  // null for a wait for a semaphore
  std::shared_ptr<const CallStack> stack;
  Scope source;
  Scope destination;
  uint8_t lacks = 0;
};

struct Hazard : Evidence {
  // What follows "record 1 of 8".
  std::string text(const Finding& finding, const Origin& origin) const override;
  void addTo(Message& message) const override;
  // Of a notice that a barrier would settle.
  void extendReason(const Finding& finding, std::string& reason) const override;

  // The record has changed while a dispatch ran, which was not seen to write it.
  bool isInferred(const Finding& finding) const;

  bool ownIsLater = true;
  Usage earlier{};
  Usage later{};
  std::string otherCommand;
  const char* otherOperation = nullptr;          // of a render pass, such as "store"
  std::shared_ptr<const Transition> transition;  // if the other access is one
  std::shared_ptr<const CallStack> otherStack;
  std::shared_ptr<const Object> otherQueue;  // null if it is the same
  // Of a conflict in memory: the first shared bytes, in the finding's own span.
  uint64_t sharedAddress = 0;
  uint64_t sharedSize = 0;
  std::optional<NearMiss> nearMiss;
  Certainty certainty = Certainty::Certain;
};

}  // namespace copyguard
