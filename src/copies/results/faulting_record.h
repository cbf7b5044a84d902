// Finds the record that covers an address at which the device has faulted.
#pragma once

#include "copies/results/call_results.h"
#include "vulkan/driver/device_faults.h"

namespace copyguard {

// The first record that the driver was given and that makes such an access. Its `otherSpan` is that side of it.
std::optional<Finding> recordCovering(const DeviceFault& fault, const RecordedCall& recorded,
                                      const SegmentTree& addresses, const CallResults& results);

// Makes `finding` one about the fault. It is empty or from recordCovering, and `addresses` are those of now.
Finding withFault(Finding finding, const DeviceFault& fault, const SegmentTree& addresses,
                  const AddressHistory& history);

}  // namespace copyguard
