// Records one indirect copy: checks the call, chooses a path, and puts our commands around whatever carries it out.
#pragma once

#include "checks/call_driver.h"
#include "layer/context.h"
#include "prepass/injected_checks.h"
#include "reference/emulated_copy.h"
#include "reference/verification.h"

namespace copyguard {

class CopyRecorder {
 public:
  CopyRecorder(VkCommandBuffer handle, CommandBuffer& commands, const CopyCall& call);

  // Reports the host's findings, and prepares the checks of the records where they can be made.
  void prepare();
  void record() noexcept;

 private:
  enum class Carrier : uint8_t { Nothing, Driver, DriverAsKhr, Reference };

  Origin origin() const;
  RecordingPoint point() const;
  void sayOnce(Rule notice, const char* reason) const;
  void addRecordedCall(const BuffersAt& atRecords, bool lacksIndirectUsage);
  void inject(RecordedCall& recorded, CallOccurrence& occurrence, const std::shared_ptr<const Buffer>& records);
  void prepareVerification(RecordedCall& recorded);
  bool suitsKhr(bool skipsBadRecords, const BuffersAt& atRecords) const;
  void prepareEmulation(const RecordedCall& recorded, const BuffersAt& atRecords);

  VkCommandBuffer handle_;
  CommandBuffer& commands_;
  Tracker& tracker_;
  Reporter& reporter_;
  const CopyCall& call_;
  const bool emulated_;
  Carrier carrier_;
  std::shared_ptr<Image> image_;
  std::shared_ptr<const CallStack> stack_;
  std::optional<InjectedChecks> checks_;
  std::optional<Verification> verification_;
  std::optional<EmulatedCopy> reference_;
};

}  // namespace copyguard
