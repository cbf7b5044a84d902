// The device of a replay. Everything here throws Failure.
#pragma once

#include "base/capture_format/capture.h"
#include "cli/device/own_device.h"

namespace copyguard {

class ReplayDevice : public OwnDevice {
 public:
  // `name` is a part of the device's. If it is empty, the capture's own device is preferred.
  ReplayDevice(const CapturedCall& call, const std::string& name);

  void bindSparse(const VkSparseBufferMemoryBindInfo& binds) const;

  VkPhysicalDeviceFeatures features{};
  bool hasMaintenance5 = false;

 private:
  void chooseDevice(const CapturedCall& call, const std::string& name);
  void chooseFamilies(const CapturedCall& call);
  void createDevice(const CapturedCall& call);

  std::optional<uint32_t> sparseFamily_;
};

}  // namespace copyguard
