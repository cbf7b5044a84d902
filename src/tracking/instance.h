// What the layer keeps for a VkInstance. Thread-safe once it is created.
#pragma once

#include "report/reporter.h"
#include "vulkan/driver/instance_driver.h"
#include "vulkan/objects/slots.h"

namespace copyguard {

struct Instance : InstanceDriver {
  explicit Instance(const VkInstanceCreateInfo& info) : reporter(info) {}

  // Where the application has called us from; null if stacks are turned off.
  std::shared_ptr<const CallStack> stack() const { return reporter.settings().callStacks ? captureStack() : nullptr; }

  Reporter reporter;
  // Set by a feature that can carry out the copies itself.
  std::function<std::shared_ptr<const SuppliedCopies>(VkPhysicalDevice)> supplyCopies;
  Slots<Instance> slots;
};

}  // namespace copyguard
