// Carries out a command that the driver lacks: an NV command through the driver's KHR one where that takes the call,
// and otherwise with our own shaders.
#pragma once

#include "features/emulation/emulated_copy.h"
#include "vulkan/objects/address_space.h"
#include "vulkan/objects/command_scope.h"

namespace copyguard {

class EmulatedCall {
 public:
  // Records nothing. With `readsOurRecords`, the copy reads the pre-pass's output and not the application's buffer.
  // With a `group`, the dispatches of its first call carry out all of them. Throws Unavailable.
  EmulatedCall(const RecordingPoint& point, const CommandScope& scope, const RecordedCall& recorded,
               const BuffersAt& atRecords, bool readsOurRecords, CallGroup* group);

  bool usesShaders() const { return byShaders_.has_value(); }

  void record(const CopyCall& call) noexcept;

 private:
  const Driver& driver_;
  VkCommandBuffer commands_;
  std::optional<EmulatedCopy> byShaders_;
  bool joinsGroup_ = false;
};

}  // namespace copyguard
