// The steps of recording one indirect copy, in their order.
#pragma once

#include "features/emulation/emulated_call.h"
#include "layer/copy_recording/argument_check.h"
#include "layer/copy_recording/record_checks.h"

namespace copyguard {

class CopyRecorder {
 public:
  CopyRecorder(VkCommandBuffer handle, CommandBuffer& commands, const CopyCall& call)
      : current_{handle, commands, call} {}

  // Does all that can fail, and records nothing.
  void prepare();
  // Works even if prepare() threw.
  void record() noexcept;

 private:
  void takeExpectedRanges();
  void noteWrites(OpenCalls& open) const noexcept;
  void addToRecording(const ArgumentCheck& arguments);
  void prepareEmulation(const RecordedCall& recorded, const BuffersAt& atRecords);

  CurrentCall current_;
  std::optional<ExpectedRanges> expected_;
  bool dropped_ = false;
  std::optional<RecordChecks> checks_;
  std::optional<EmulatedCall> emulation_;
};

}  // namespace copyguard
