// Puts what a command for acceleration structures touches into its command buffer's log.
#pragma once

#include "features/races/access_log.h"
#include "vulkan/driver/driver.h"

namespace copyguard {

class StructureLog : public AccessLog {
 public:
  using BuildInfo = VkAccelerationStructureBuildGeometryInfoKHR;

  StructureLog(const LogWriter& writer, const char* name) : AccessLog(writer, name), objects_(writer.device.tracker) {}

  // Each array has an element for each geometry.
  void build(const Driver& driver, const BuildInfo& info, const VkAccelerationStructureBuildRangeInfoKHR* ranges);
  void buildIndirect(const Driver& driver, const BuildInfo& info, VkDeviceAddress ranges, uint32_t stride,
                     const uint32_t* mostPrimitives);
  void touchStructure(Usage usage, VkAccelerationStructureKHR handle);
  void touchSerialized(Usage usage, VkDeviceAddress address);

 private:
  // With no range, the build may read from each address to the end of its buffer.
  void readGeometry(const BuildInfo& info, uint32_t index, const VkAccelerationStructureBuildRangeInfoKHR* range);
  void touchStructures(const Driver& driver, const BuildInfo& info, const uint32_t* primitives);

  const DeviceObjects& objects_;
};

}  // namespace copyguard
