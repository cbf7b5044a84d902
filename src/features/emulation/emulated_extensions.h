// Which of the extensions and commands the layer supplies on a physical device in place of its driver. Thread-safe.
#pragma once

#include "report/reporter.h"
#include "vulkan/driver/driver.h"
#include "vulkan/driver/instance_driver.h"

namespace copyguard {

// What the setting `emulate` makes of a physical device.
struct EmulatedExtensions : SuppliedCopies {
  std::vector<uint32_t> lostFamilies;  // on which the driver has copies, and we offer none
  ToldOnce told;
};

struct EmulatedInstance {
  EmulatedInstance(const InstanceDriver& below, Reporter& own) : driver(below), reporter(own) {}

  const InstanceDriver& driver;
  Reporter& reporter;
  HandleMap<const EmulatedExtensions, 0> byPhysicalDevice{};
};

// Null with emulate=off.
std::shared_ptr<const EmulatedExtensions> emulatedExtensionsOf(EmulatedInstance& instance, VkPhysicalDevice device);

}  // namespace copyguard
