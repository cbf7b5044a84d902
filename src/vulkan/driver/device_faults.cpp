#include "vulkan/driver/device_faults.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

constexpr uint32_t kMostFaults = 16;

std::vector<VkDeviceFaultAddressInfoKHR> askExt(const Driver& driver) {
  VkDeviceFaultCountsEXT counts = vku::InitStructHelper();
  if (driver.vk.GetDeviceFaultInfoEXT(driver.device, &counts, nullptr) < VK_SUCCESS) return {};
  std::vector<VkDeviceFaultAddressInfoKHR> addresses(counts.addressInfoCount);
  std::vector<VkDeviceFaultVendorInfoEXT> ofVendor(counts.vendorInfoCount);
  counts.vendorBinarySize = 0;
  VkDeviceFaultInfoEXT info = vku::InitStructHelper();
  info.pAddressInfos = addresses.data();
  info.pVendorInfos = ofVendor.data();
  if (addresses.empty() || driver.vk.GetDeviceFaultInfoEXT(driver.device, &counts, &info) < VK_SUCCESS) return {};
  return addresses;
}

std::vector<VkDeviceFaultAddressInfoKHR> askKhr(const Driver& driver) {
  uint32_t count = 0;
  if (driver.vk.GetDeviceFaultReportsKHR(driver.device, 0, &count, nullptr) != VK_SUCCESS || count == 0) return {};
  std::vector reports(count, vku::InitStruct<VkDeviceFaultInfoKHR>());
  if (driver.vk.GetDeviceFaultReportsKHR(driver.device, 0, &count, reports.data()) < VK_SUCCESS) return {};
  std::vector<VkDeviceFaultAddressInfoKHR> addresses;
  for (const VkDeviceFaultInfoKHR& report : reports) {
    if (report.flags & VK_DEVICE_FAULT_FLAG_MEMORY_ADDRESS_KHR) addresses.push_back(report.faultAddressInfo);
  }
  return addresses;
}

}  // namespace

std::vector<DeviceFault> faultsOf(const Driver& driver) {
  std::vector<DeviceFault> faults;
  const FaultReports reports = driver.traits.faultReports;
  if (reports == FaultReports::None) return faults;
  for (const auto& [type, address, precision] : reports == FaultReports::Ext ? askExt(driver) : askKhr(driver)) {
    const bool written = type == VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_KHR;
    if ((!written && type != VK_DEVICE_FAULT_ADDRESS_TYPE_READ_INVALID_KHR) || faults.size() == kMostFaults) continue;
    const uint64_t unknownBits = std::bit_floor(std::max<uint64_t>(precision, 1)) - 1;
    const uint64_t last = std::min(address | unknownBits, UINT64_MAX - 1);
    faults.push_back({address, {address & ~unknownBits, last + 1}, written});
  }
  return faults;
}

}  // namespace copyguard
