#include "layer/device_request.h"

#include <algorithm>
#include <utility>

#include "vulkan/objects/device_description.h"

namespace copyguard {
namespace {

template <typename T>
bool isOn(const void* chain, VkBool32 T::* feature) {
  const T* features = vku::FindStructInPNextChain<T>(chain);
  return features && features->*feature;
}

// A CPU has a few cores, and pays for each thread that it starts. A GPU is idle unless it has thousands.
Shape shapeFor(const VkPhysicalDeviceProperties& device, ShapeChoice choice) {
  const bool isCpu = device.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
  if (choice == ShapeChoice::Auto ? isCpu : choice == ShapeChoice::Cpu) return {gpu::kGroupSize, gpu::kLargestChunk};
  // Every device allows 128.
  const uint32_t most =
      std::min(device.limits.maxComputeWorkGroupInvocations, device.limits.maxComputeWorkGroupSize[0]);
  const uint32_t threads = most >= 256 ? 256 : 128;
  return {threads, threads};
}

}  // namespace

DeviceRequest::DeviceRequest(Instance& instance, VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo& asked)
    : info_(asked),
      extensions_(asked.ppEnabledExtensionNames, asked.ppEnabledExtensionNames + asked.enabledExtensionCount) {
  traits_.khrExtension = isEnabled(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  traits_.nvExtension = isEnabled(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  const Settings& settings = instance.reporter.settings();
  const auto emulated = instance.supplyCopies ? instance.supplyCopies(physicalDevice) : nullptr;
  const bool served = emulated && !emulated->whyNot;
  if (served) {
    traits_.driverCopies = emulated->driver;
    traits_.supportedQueues = emulated->queues;
  }
  readDevice(instance, physicalDevice);
  if (wantsCopies()) readFeatures();
  if (served) keepToDriver();
  if (!wantsCopies()) return;
  if (emulated && !served && settings.emulate == Emulation::Always) {
    whyNotEmulated_ = fmt::format("emulate=always is ignored, and the driver makes the copies: {}", emulated->whyNot);
  }
  if (traits_.supportedQueues == 0 && (traits_.memoryFeature || traits_.imageFeature || traits_.nvFeature)) {
    traits_.listsNoQueues = true;
    traits_.supportedQueues = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
  }
  const auto* group = vku::FindStructInPNextChain<VkDeviceGroupDeviceCreateInfo>(info_.pNext);
  traits_.isDeviceGroup = group && group->physicalDeviceCount > 1;
  readMemoryTypes(instance, physicalDevice);
  const std::vector<VkExtensionProperties> offered = extensionsBelow(instance, physicalDevice);
  enableFaultReports(instance, physicalDevice, offered);
  traits_.hasBufferMarkers = isListed(offered, VK_AMD_BUFFER_MARKER_EXTENSION_NAME);
  traits_.addedBufferMarkers = traits_.hasBufferMarkers && !isEnabled(VK_AMD_BUFFER_MARKER_EXTENSION_NAME);
  if (traits_.hasBufferMarkers) enableExtension(VK_AMD_BUFFER_MARKER_EXTENSION_NAME);
  traits_.readsImages = traits_.emulates() || settings.verifyCopies;
  const Engine engine = settings.engine;
  if (engine != Engine::Host || traits_.emulates() || settings.checkShaders) traits_.whyNoShaders = enableShaders();
  traits_.hasShaders = traits_.whyNoShaders.empty();
  // A shader of the application's that does not use the Vulkan memory model has no other scope for our atomics.
  if (settings.checkShaders && traits_.lacksDeviceScope && enableDeviceScope()) traits_.lacksDeviceScope = false;
  if (settings.checkShaders && traits_.hasShaders) {
    traits_.vertexStores = enableCore(&VkPhysicalDeviceFeatures::vertexPipelineStoresAndAtomics);
    traits_.fragmentStores = enableCore(&VkPhysicalDeviceFeatures::fragmentStoresAndAtomics);
  }
  if (engine == Engine::Host) traits_.whyNoShaders = "engine=host is set";
  const auto copiesWithoutCompute = [&](uint32_t family) {
    const VkQueueFlags flags = withImpliedTransfer(traits_.families.at(family).queueFlags);
    return (flags & traits_.supportedQueues) && !(flags & VK_QUEUE_COMPUTE_BIT);
  };
  traits_.expectsHostChecks =
      engine != Engine::Gpu && (!traits_.whyNoShaders.empty() || traits_.inheritsState ||
                                std::ranges::any_of(traits_.familiesInUse, copiesWithoutCompute));
}

bool DeviceRequest::isEnabled(std::string_view extension) const {
  return std::ranges::find(extensions_, extension) != extensions_.end();
}

void DeviceRequest::enableExtension(const char* name) {
  if (isEnabled(name)) return;
  extensions_.push_back(name);
  info_.ppEnabledExtensionNames = extensions_.data();
  info_.enabledExtensionCount = static_cast<uint32_t>(extensions_.size());
}

void DeviceRequest::readDevice(const Instance& instance, VkPhysicalDevice physicalDevice) {
  const VkuInstanceDispatchTable& vk = instance.vk;
  const bool hasQueues = traits_.supportedQueues != 0;  // emulation has set them
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceDriverProperties driver = vku::InitStructHelper(wantsCopies() && !hasQueues ? &copies : nullptr);
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper();
  const VkPhysicalDeviceProperties& core = properties.properties;
  vk.GetPhysicalDeviceProperties(physicalDevice, &properties.properties);
  // Both extensions depend on the second generation of queries.
  if (wantsCopies() || instance.apiVersion >= VK_API_VERSION_1_1) {
    properties.pNext = core.apiVersion >= VK_API_VERSION_1_2 ? &driver : driver.pNext;
    vk.GetPhysicalDeviceProperties2(physicalDevice, &properties);
  }
  const uint32_t version = core.apiVersion;
  traits_.apiVersion = std::min(instance.apiVersion, version);
  traits_.isCpu = core.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
  if (!hasQueues) traits_.supportedQueues = copies.supportedQueues;
  description_ = describeDevice(core, driver);
  if (!wantsCopies()) return;

  traits_.shape = shapeFor(core, instance.reporter.settings().shape);
  traits_.mostPushedBytes = core.limits.maxPushConstantsSize;
  // Mesa 22.3 has these faults, and 26.1 does not. We have not tried those between.
  traits_.limitsLoopTurns = traits_.dropsFirstBarrier =
      traits_.isCpu && core.vendorID == VK_VENDOR_ID_MESA && core.driverVersion < VK_MAKE_API_VERSION(0, 26, 1, 0);
  if (traits_.apiVersion >= VK_API_VERSION_1_1) {
    VkPhysicalDeviceMaintenance4Properties buffers = vku::InitStructHelper();
    buffers.maxBufferSize = UINT64_MAX;
    VkPhysicalDeviceMaintenance3Properties memory =
        vku::InitStructHelper(version >= VK_API_VERSION_1_3 ? &buffers : nullptr);
    properties.pNext = &memory;
    vk.GetPhysicalDeviceProperties2(physicalDevice, &properties);
    traits_.largestBuffer = std::min(memory.maxMemoryAllocationSize, buffers.maxBufferSize);
  }

  VkPhysicalDeviceBufferDeviceAddressFeatures addresses = vku::InitStructHelper();
  VkPhysicalDeviceVulkanMemoryModelFeatures model = vku::InitStructHelper();
  if (traits_.apiVersion >= VK_API_VERSION_1_2 || isEnabled(VK_KHR_VULKAN_MEMORY_MODEL_EXTENSION_NAME)) {
    addresses.pNext = &model;
  }
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&addresses);
  vk.GetPhysicalDeviceFeatures2(physicalDevice, &features);
  supported_ = features.features;
  supportsAddresses_ = addresses.bufferDeviceAddress;
  supportsDeviceScope_ = model.vulkanMemoryModelDeviceScope;

  uint32_t count = 0;
  vk.GetPhysicalDeviceQueueFamilyProperties(physicalDevice, &count, nullptr);
  traits_.families.resize(count);
  vk.GetPhysicalDeviceQueueFamilyProperties(physicalDevice, &count, traits_.families.data());
}

void DeviceRequest::readMemoryTypes(const Instance& instance, VkPhysicalDevice physicalDevice) {
  VkPhysicalDeviceMemoryProperties memory;
  instance.vk.GetPhysicalDeviceMemoryProperties(physicalDevice, &memory);
  for (const VkMemoryType& type : std::span(memory.memoryTypes, memory.memoryTypeCount)) {
    traits_.memoryTypes.push_back(type.propertyFlags);
  }
  const auto hasMappable = [&](VkMemoryPropertyFlags local) {
    constexpr VkMemoryPropertyFlags kMappable =
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    return std::ranges::any_of(traits_.memoryTypes, [&](VkMemoryPropertyFlags flags) {
      return (flags & (kMappable | VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)) == (kMappable | local);
    });
  };
  traits_.hasOwnMemory = hasMappable(0);
  traits_.mapsOwnMemory = hasMappable(VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
}

void DeviceRequest::enableFaultReports(const Instance& instance, VkPhysicalDevice physicalDevice,
                                       std::span<const VkExtensionProperties> offered) {
  const auto enable = [&]<typename Features>(FaultReports kind, const char* extension, Features& ours) {
    Features supported = vku::InitStructHelper();
    VkPhysicalDeviceFeatures2 all = vku::InitStructHelper(&supported);
    if (isListed(offered, extension)) instance.vk.GetPhysicalDeviceFeatures2(physicalDevice, &all);
    if (!supported.deviceFault) return false;
    if (!vku::FindStructInPNextChain<Features>(info_.pNext)) {
      ours.deviceFault = VK_TRUE;
      prepend(ours);
    } else if (!isOn(info_.pNext, &Features::deviceFault) && !turnOn(&Features::deviceFault)) {
      return false;
    }
    traits_.faultReports = kind;
    traits_.addedFaultReports = !isEnabled(extension);
    enableExtension(extension);
    return true;
  };
  // The KHR extension gives each report out once, so an application that has it keeps it to itself.
  if (!enable(FaultReports::Ext, VK_EXT_DEVICE_FAULT_EXTENSION_NAME, extFaultFeatures_) &&
      !isEnabled(VK_KHR_DEVICE_FAULT_EXTENSION_NAME)) {
    enable(FaultReports::Khr, VK_KHR_DEVICE_FAULT_EXTENSION_NAME, khrFaultFeatures_);
  }
}

void DeviceRequest::readFeatures() {
  const void* chain = info_.pNext;
  if (const auto* all = vku::FindStructInPNextChain<VkPhysicalDeviceFeatures2>(chain)) features_ = all->features;
  if (info_.pEnabledFeatures) features_ = *info_.pEnabledFeatures;
  traits_.robustBuffers = features_.robustBufferAccess;
  traits_.memoryFeature = isOn(chain, &VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR::indirectMemoryCopy);
  traits_.imageFeature = isOn(chain, &VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR::indirectMemoryToImageCopy);
  traits_.nvFeature = isOn(chain, &VkPhysicalDeviceCopyMemoryIndirectFeaturesNV::indirectCopy);
  traits_.maintenance5 = isOn(chain, &VkPhysicalDeviceVulkan14Features::maintenance5) ||
                         isOn(chain, &VkPhysicalDeviceMaintenance5Features::maintenance5);
  traits_.separateDepthStencilLayouts =
      isOn(chain, &VkPhysicalDeviceVulkan12Features::separateDepthStencilLayouts) ||
      isOn(chain, &VkPhysicalDeviceSeparateDepthStencilLayoutsFeatures::separateDepthStencilLayouts);
  traits_.unrestrictedDepth = isEnabled(VK_EXT_DEPTH_RANGE_UNRESTRICTED_EXTENSION_NAME);
  traits_.hasViewUsage = traits_.apiVersion >= VK_API_VERSION_1_1 || isEnabled(VK_KHR_MAINTENANCE_2_EXTENSION_NAME);
  traits_.maintenance9 = isOn(chain, &VkPhysicalDeviceMaintenance9FeaturesKHR::maintenance9);
  traits_.descriptorHeaps = isOn(chain, &VkPhysicalDeviceDescriptorHeapFeaturesEXT::descriptorHeap);
  traits_.inheritsState = isOn(chain, &VkPhysicalDeviceCommandBufferInheritanceFeaturesNV::commandBufferInheritance);
  traits_.sharesQueues =
      isOn(chain, &VkPhysicalDeviceInternallySynchronizedQueuesFeaturesKHR::internallySynchronizedQueues);
  const auto lacksDeviceScope = [](const auto* features) {
    return features && features->vulkanMemoryModel && !features->vulkanMemoryModelDeviceScope;
  };
  traits_.lacksDeviceScope =
      lacksDeviceScope(vku::FindStructInPNextChain<VkPhysicalDeviceVulkan12Features>(chain)) ||
      lacksDeviceScope(vku::FindStructInPNextChain<VkPhysicalDeviceVulkanMemoryModelFeatures>(chain));

  const bool coreAddresses = isOn(chain, &VkPhysicalDeviceVulkan12Features::bufferDeviceAddress) ||
                             isOn(chain, &VkPhysicalDeviceBufferDeviceAddressFeatures::bufferDeviceAddress);
  traits_.extAddresses = !coreAddresses && isEnabled(VK_EXT_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME);
  traits_.hasAddresses =
      coreAddresses ||
      (traits_.extAddresses && isOn(chain, &VkPhysicalDeviceBufferDeviceAddressFeaturesEXT::bufferDeviceAddress));

  for (const VkDeviceQueueCreateInfo& queues : std::span(info_.pQueueCreateInfos, info_.queueCreateInfoCount)) {
    auto& inUse = traits_.familiesInUse;
    if (std::ranges::find(inUse, queues.queueFamilyIndex) == inUse.end()) inUse.push_back(queues.queueFamilyIndex);
    traits_.queueCount += queues.queueCount;
  }
}

void DeviceRequest::keepToDriver() {
  const DriverCopies& driver = traits_.driverCopies;
  if (!driver.nv) {
    std::erase(extensions_, std::string_view(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME));
    chain_.remove<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV>(info_.pNext);
  }
  std::erase(extensions_, std::string_view(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME));
  chain_.remove<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>(info_.pNext);
  if (traits_.khrBelow()) extensions_.push_back(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  if (traits_.khrBelow() && !vku::FindStructInPNextChain<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>(info_.pNext)) {
    const bool servesNv = traits_.nvExtension && !driver.nv;
    copyFeatures_.indirectMemoryCopy = traits_.memoryFeature || servesNv;
    copyFeatures_.indirectMemoryToImageCopy = driver.image && (traits_.imageFeature || servesNv);
    prepend(copyFeatures_);
  }
  info_.ppEnabledExtensionNames = extensions_.data();
  info_.enabledExtensionCount = static_cast<uint32_t>(extensions_.size());
}

std::string DeviceRequest::enableShaders() {
  const auto without = [&](const char* feature) {
    const auto obstacle = chain_.obstacle();
    if (!obstacle) return fmt::format("the device lacks {}", feature);
    return fmt::format(
        "{} cannot be turned on behind a structure with sType {}, which this build of Copyguard does not know and "
        "could not copy",
        feature, static_cast<uint32_t>(*obstacle));
  };
  if (traits_.extAddresses && !traits_.hasAddresses) {
    return "VK_EXT_buffer_device_address is enabled without its feature";
  }
  if (!traits_.hasAddresses && !enableAddresses()) return without("bufferDeviceAddress");
  traits_.hasAddresses = true;
  // SPIR-V has no other scope before the version that Vulkan 1.1 takes.
  if (traits_.lacksDeviceScope && traits_.apiVersion < VK_API_VERSION_1_1) {
    if (!enableDeviceScope()) return without("vulkanMemoryModelDeviceScope");
    traits_.lacksDeviceScope = false;
  }
  return enableCore(&VkPhysicalDeviceFeatures::shaderInt64) ? "" : without("shaderInt64");
}

template <typename T>
bool DeviceRequest::turnOn(VkBool32 T::* feature) {
  T* features = chain_.edit<T>(info_.pNext);
  if (features) features->*feature = VK_TRUE;
  return features != nullptr;
}

bool DeviceRequest::enableDeviceScope() {
  return supportsDeviceScope_ && (turnOn(&VkPhysicalDeviceVulkan12Features::vulkanMemoryModelDeviceScope) ||
                                  turnOn(&VkPhysicalDeviceVulkanMemoryModelFeatures::vulkanMemoryModelDeviceScope));
}

bool DeviceRequest::enableCore(VkBool32 VkPhysicalDeviceFeatures::* feature) {
  if (features_.*feature || !(supported_.*feature)) return supported_.*feature;
  features_.*feature = VK_TRUE;
  if (!vku::FindStructInPNextChain<VkPhysicalDeviceFeatures2>(info_.pNext)) {
    info_.pEnabledFeatures = &features_;
    return true;
  }
  auto* all = chain_.edit<VkPhysicalDeviceFeatures2>(info_.pNext);
  if (all) all->features = features_;
  return all != nullptr;
}

bool DeviceRequest::enableAddresses() {
  if (!supportsAddresses_) return false;
  if (traits_.apiVersion < VK_API_VERSION_1_2) enableExtension(VK_KHR_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME);
  if (vku::FindStructInPNextChain<VkPhysicalDeviceVulkan12Features>(info_.pNext)) {
    return turnOn(&VkPhysicalDeviceVulkan12Features::bufferDeviceAddress);
  }
  if (vku::FindStructInPNextChain<VkPhysicalDeviceBufferDeviceAddressFeatures>(info_.pNext)) {
    return turnOn(&VkPhysicalDeviceBufferDeviceAddressFeatures::bufferDeviceAddress);
  }
  prepend(addressFeatures_);
  addressFeatures_.bufferDeviceAddress = VK_TRUE;
  return true;
}

}  // namespace copyguard
