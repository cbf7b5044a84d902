// Chooses where a call's records are checked, on the device or on the host, and records the commands for that.
#pragma once

#include "copies/prepass/injected_checks.h"
#include "features/verification/verification.h"
#include "layer/copy_recording/current_call.h"

namespace copyguard {

class RecordChecks {
 public:
  // Records nothing. Throws Unavailable if the records cannot be checked.
  RecordChecks(const CurrentCall& current, RecordedCall& recorded, CallOccurrence& occurrence,
               const std::shared_ptr<const Buffer>& records);

  const BufferRange& results() const { return injected_.results(); }
  CallGroup* group() { return injected_.group(); }

  // Returns the records that the copy is to read.
  VkStridedDeviceAddressRangeKHR recordBefore() noexcept;
  void recordAfter() noexcept;

 private:
  InjectedChecks prepare(RecordedCall& recorded, CallOccurrence& occurrence,
                         const std::shared_ptr<const Buffer>& records);
  void prepareVerification(RecordedCall& recorded);

  const CurrentCall& current_;
  const char* const whyOnHost_;  // null if a shader checks the records
  std::optional<Verification> verification_;
  InjectedChecks injected_;
};

}  // namespace copyguard
