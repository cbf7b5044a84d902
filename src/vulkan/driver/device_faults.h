// Asks the driver of a lost device at which addresses it has faulted.
#pragma once

#include <vector>

#include "vulkan/driver/driver.h"
#include "vulkan/objects/extent.h"

namespace copyguard {

struct DeviceFault {
  uint64_t reported = 0;
  Extent addresses;  // the access lies somewhere in these
  bool written = false;
};

// The invalid reads and writes. Empty if the driver cannot say.
std::vector<DeviceFault> faultsOf(const Driver& driver);

}  // namespace copyguard
