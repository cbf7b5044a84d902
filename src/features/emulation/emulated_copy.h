// Carries out one call in place of the driver. An image that cannot be written through storage views is copied to a
// buffer, patched by the records and copied back, which holds for every format.
#pragma once

#include "copies/reference/reference_copy.h"

namespace copyguard {

class EmulatedCopy {
 public:
  // Records nothing. `group` is as for ReferenceCopy. Throws Unavailable.
  EmulatedCopy(const RecordingPoint& point, const RecordedCall& recorded, CallGroup* group);

  void record(const VkStridedDeviceAddressRangeKHR& records) noexcept;

 private:
  void recordStores() const;
  void recordRoundTrip(StagedImage& image) const;

  ReferenceCopy reference_;
  std::vector<uint32_t> floatDepthAreas_;
};

}  // namespace copyguard
