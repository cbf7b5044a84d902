// Reads what the application asks of a device, and adds what the pre-pass needs, in copies of its structures.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

#include <utility>

#include "base/chains/chain_copy.h"
#include "tracking/instance.h"

namespace copyguard {

class DeviceRequest {
 public:
  DeviceRequest(Instance& instance, VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo& asked);
  DeviceRequest(const DeviceRequest&) = delete;
  DeviceRequest& operator=(const DeviceRequest&) = delete;

  bool wantsCopies() const { return traits_.khrExtension || traits_.nvExtension; }
  const VkDeviceCreateInfo& info() const { return info_; }
  const DeviceTraits& traits() const { return traits_; }
  const DeviceDescription& description() const { return description_; }
  // Empty, unless emulate=always cannot be followed.
  const std::string& whyNotEmulated() const { return whyNotEmulated_; }

 private:
  bool isEnabled(std::string_view extension) const;
  void enableExtension(const char* name);
  void readDevice(const Instance& instance, VkPhysicalDevice physicalDevice);
  void readMemoryTypes(const Instance& instance, VkPhysicalDevice physicalDevice);
  void readFeatures();
  void enableFaultReports(const Instance& instance, VkPhysicalDevice physicalDevice,
                          std::span<const VkExtensionProperties> offered);
  // Takes out what is emulated, and adds the KHR extension if NV calls go through it.
  void keepToDriver();
  // Returns why the pre-pass cannot run, or nothing.
  std::string enableShaders();
  bool enableCore(VkBool32 VkPhysicalDeviceFeatures::* feature);
  bool enableAddresses();
  bool enableDeviceScope();
  template <typename T>
  bool turnOn(VkBool32 T::* feature);
  void prepend(auto& features) { features.pNext = const_cast<void*>(std::exchange(info_.pNext, &features)); }

  VkDeviceCreateInfo info_;
  DeviceTraits traits_;
  DeviceDescription description_;
  std::string whyNotEmulated_;
  VkPhysicalDeviceFeatures supported_{};
  bool supportsAddresses_ = false;
  bool supportsDeviceScope_ = false;

  ChainCopy chain_;
  std::vector<const char*> extensions_;
  VkPhysicalDeviceFeatures features_{};
  VkPhysicalDeviceBufferDeviceAddressFeatures addressFeatures_ = vku::InitStructHelper();
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR copyFeatures_ = vku::InitStructHelper();
  VkPhysicalDeviceFaultFeaturesEXT extFaultFeatures_ = vku::InitStructHelper();
  VkPhysicalDeviceFaultFeaturesKHR khrFaultFeatures_ = vku::InitStructHelper();
};

}  // namespace copyguard
