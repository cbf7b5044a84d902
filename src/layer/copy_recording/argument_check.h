// Applies the rules that the host can check from a call's arguments alone.
#pragma once

#include "copies/checks/host_checks.h"
#include "layer/copy_recording/current_call.h"

namespace copyguard {

class ArgumentCheck {
 public:
  // Checks, and reports nothing yet.
  explicit ArgumentCheck(const CurrentCall& current);

  // If so, even reading the records could fault.
  bool isDangerous() const { return dangerous_; }
  // We could not emulate a dangerous call with valid commands, so that is dropped whatever on_error says.
  bool dropsCall() const {
    return dangerous_ && (current_.reporter().settings().skipsBadRecords || current_.isEmulated());
  }
  bool lacksIndirectUsage() const { return findings_.has(Rule::RecordsUsage); }
  const BuffersAt& atRecords() const { return context_.atRecords; }

  // Returns true if a callback of the application's asks us to drop the call.
  bool report();

 private:
  const CurrentCall& current_;
  const CallContext context_;
  Findings findings_;
  bool dangerous_ = false;
};

}  // namespace copyguard
