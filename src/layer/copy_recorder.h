// The steps of recording one indirect copy, in their order.
#pragma once

#include "copies/prepass/injected_checks.h"
#include "tracking/current_call.h"

namespace copyguard {

class CopyRecorder {
 public:
  CopyRecorder(CommandBuffer& commands, const CopyCall& call) : commands_(commands), call_(call) {}

  // Does all that can fail, and records nothing.
  void prepare();
  // Works even if prepare() threw.
  void record() noexcept;

 private:
  // Returns whether the records can be checked.
  bool checkArguments(CurrentCall& current);
  void prepareChecks(CurrentCall& current, CallOccurrence& occurrence);
  void noteWrites(OpenCalls& open) const noexcept;

  CommandBuffer& commands_;
  const CopyCall& call_;
  std::shared_ptr<RecordedCall> recorded_;
  std::optional<CurrentCall> current_;
  std::optional<InjectedChecks> checks_;
  bool dropped_ = false;
};

}  // namespace copyguard
