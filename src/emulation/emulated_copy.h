// Carries out one call in place of the driver. An image's subresources are copied to a buffer, patched by the records
// and copied back, which holds for every format.
#pragma once

#include "reference/reference_copy.h"

namespace copyguard {

class EmulatedCopy {
 public:
  // Records nothing. Throws Unavailable.
  EmulatedCopy(const RecordingPoint& point, const RecordedCall& recorded);

  void record(const VkStridedDeviceAddressRangeKHR& records) noexcept;

 private:
  ReferenceCopy reference_;
  std::vector<uint32_t> floatDepthAreas_;
};

}  // namespace copyguard
