// What the layer keeps for a VkInstance. Thread-safe.
#pragma once

#include "features/capture/capture_folder.h"
#include "features/emulation/emulated_extensions.h"
#include "report/reporter.h"
#include "vulkan/driver/instance_driver.h"

namespace copyguard {

struct Instance : InstanceDriver {
  explicit Instance(const VkInstanceCreateInfo& info) : reporter(info), emulation{*this, reporter} {
    if (auto complaint = captures.open(reporter.settings())) reporter.addBadSetting(std::move(*complaint));
    reporter.reportBadSettings(info);
  }

  // Where the application has called us from; null if stacks are turned off.
  std::shared_ptr<const CallStack> stack() const { return reporter.settings().callStacks ? captureStack() : nullptr; }

  Reporter reporter;
  CaptureFolder captures;
  EmulatedInstance emulation;
};

}  // namespace copyguard
