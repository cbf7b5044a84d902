// VK_EXT_device_fault and VK_KHR_device_fault, which report Knobs::faultAddresses.
#include <cstdio>

#include "sim/sim.h"

namespace sim {
namespace {

std::span<const VkDeviceFaultAddressInfoEXT> faultsIf(bool isEnabled) {
  if (isEnabled && control().knobs.lostIn) return control().knobs.faultAddresses;
  (void)std::fputs("simulated device: a query for faults needs its extension, its feature and a lost device\n", stderr);
  std::abort();
}

VKAPI_ATTR VkResult VKAPI_CALL getExtFaults(VkDevice handle, VkDeviceFaultCountsEXT* counts,
                                            VkDeviceFaultInfoEXT* info) {
  const auto faults = faultsIf(deviceOf(handle).reportsExtFaults);
  counts->vendorInfoCount = 0;
  counts->vendorBinarySize = 0;
  if (info) info->description[0] = '\0';
  return enumerate(faults, &counts->addressInfoCount, info ? info->pAddressInfos : nullptr);
}

// Each report is given out once.
VKAPI_ATTR VkResult VKAPI_CALL getKhrFaults(VkDevice handle, uint64_t /*timeout*/, uint32_t* count,
                                            VkDeviceFaultInfoKHR* infos) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  std::vector<VkDeviceFaultInfoKHR> reports;
  for (const auto& fault : faultsIf(device.reportsKhrFaults).subspan(device.khrFaultsTaken)) {
    VkDeviceFaultInfoKHR& report = reports.emplace_back(vku::InitStruct<VkDeviceFaultInfoKHR>());
    const bool isInstruction = fault.addressType >= VK_DEVICE_FAULT_ADDRESS_TYPE_INSTRUCTION_POINTER_UNKNOWN_KHR;
    report.flags = VK_DEVICE_FAULT_FLAG_DEVICE_LOST_KHR | (isInstruction ? VK_DEVICE_FAULT_FLAG_INSTRUCTION_ADDRESS_KHR
                                                                         : VK_DEVICE_FAULT_FLAG_MEMORY_ADDRESS_KHR);
    (isInstruction ? report.instructionAddressInfo : report.faultAddressInfo) = fault;
  }
  const VkResult result = enumerate(reports, count, infos);
  if (infos) device.khrFaultsTaken += *count;
  return reports.empty() ? VK_TIMEOUT : result;
}

}  // namespace

std::span<const Hook> deviceFaultHooks() {
  static const std::array hooks{Hook("vkGetDeviceFaultInfoEXT", getExtFaults),
                                Hook("vkGetDeviceFaultReportsKHR", getKhrFaults)};
  return hooks;
}

}  // namespace sim
