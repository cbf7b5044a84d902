// The commands around one call that compare the driver's work with the reference.
#pragma once

#include "copies/reference/reference_copy.h"

namespace copyguard {

class ComparedCopy {
 public:
  // Records nothing. Throws Unavailable.
  ComparedCopy(const RecordingPoint& point, const RecordedCall& recorded);

  // After the call's pre-pass.
  void recordBefore(const BufferRange& results) noexcept;
  void recordAfter() noexcept;

 private:
  const RecordedCall& recorded_;
  ReferenceCopy reference_;
};

}  // namespace copyguard
