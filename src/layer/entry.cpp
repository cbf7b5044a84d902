// The loader's way in: instances, devices and the lookup of entry points.
#include "layer/core_hooks.h"
#include "layer/setup.h"

namespace copyguard {

#define COPYGUARD_FEATURE(name) FeatureKind name##Feature();
#include "features.inc"
#undef COPYGUARD_FEATURE

namespace {

// In the order of src/CMakeLists.txt.
const std::vector<FeatureKind>& featureKinds() {
#define COPYGUARD_FEATURE(name) name##Feature(),
  static const auto* const kinds = new std::vector<FeatureKind>{
#include "features.inc"
  };
#undef COPYGUARD_FEATURE
  return *kinds;
}

// Whether the command belongs to an extension that the application has not asked for.
bool isOnlyOurs(const DeviceTraits& traits, std::string_view name) {
  if (name.starts_with("vkGetDeviceFault")) {
    return traits.addedFaultReports && name.ends_with(traits.faultReports == FaultReports::Ext ? "EXT" : "KHR");
  }
  return traits.addedBufferMarkers &&
         (name.starts_with("vkCmdWriteBufferMarker") || name == "vkCmdWriteMarkerToMemoryAMD");
}

PFN_vkVoidFunction coreHookFor(const Driver& driver, const char* name) {
  const DeviceTraits& traits = driver.traits;
  for (const Command command : kCommands) {
    if (commandName(command) != name || !traits.emulates()) continue;
    return (isNv(command) ? traits.nvExtension : traits.khrExtension) ? findHook(copyHooks(), name) : nullptr;
  }
  PFN_vkVoidFunction next = isOnlyOurs(traits, name) ? nullptr : driver.vk.GetDeviceProcAddr(driver.device, name);
  if (traits.descriptorHeaps || traits.emulates()) next = hookIn({descriptorHooks}, name, next);
  return hookIn({copyHooks, bufferHooks, imageHooks, layoutHooks, commandBufferHooks, secondaryHooks, computeStateHooks,
                 queryHooks, syncObjectHooks, submitHooks, waitHooks, debugNameHooks},
                name, next);
}

// That of the last feature that has one, of those that the device has so far.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL hookFor(VkDevice handle, const char* name) {
  const Device& device = deviceOf(handle);
  PFN_vkVoidFunction hook = coreHookFor(device.driver, name);
  for (const Feature* feature : device.tracker->features) hook = feature->hookFor(name, hook);
  return hook;
}

void addFeatures(Device& device) {
  Tracker& tracker = *device.tracker;
  for (const FeatureKind& kind : featureKinds()) {
    const std::shared_ptr<Feature> feature = kind.create(device);
    if (!feature) continue;
    vkuInitDeviceDispatchTable(device.driver.device, &feature->next, hookFor);
    tracker.features.push_back(feature.get());
    tracker.timeline.subscribe(*feature);
    tracker.copies.subscribe(*feature);
  }
}

VKAPI_ATTR VkResult VKAPI_CALL createInstance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                                              VkInstance* handle) {
  const PFN_vkGetInstanceProcAddr next = takeLink(*info).pfnNextGetInstanceProcAddr;
  std::shared_ptr<Instance> instance;
  try {
    instance = std::make_shared<Instance>(*info);
    for (const FeatureKind& kind : featureKinds()) {
      if (kind.onInstance) kind.onInstance(*instance);
    }
    instance->reporter.reportBadSettings(*info);
    const VkResult result =
        reinterpret_cast<PFN_vkCreateInstance>(next(nullptr, "vkCreateInstance"))(info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    setUpInstance(*instance, *info, *handle, next);
    registry().instances.insert(dispatchKey(*handle), instance);
    return VK_SUCCESS;
  } catch (...) {
    if (instance && instance->handle) instance->vk.DestroyInstance(instance->handle, allocator);
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  }
}

VKAPI_ATTR void VKAPI_CALL destroyInstance(VkInstance handle, const VkAllocationCallbacks* allocator) {
  if (handle) registry().instances.take(dispatchKey(handle))->vk.DestroyInstance(handle, allocator);
}

VKAPI_ATTR VkResult VKAPI_CALL createDevice(VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkDevice* handle) {
  const VkLayerDeviceLink link = takeLink(*info);
  std::shared_ptr<Device> device;
  try {
    device = std::make_shared<Device>();
    device->instance = registry().instances.find(dispatchKey(physicalDevice));
    Instance& instance = *device->instance;
    const DeviceRequest request(instance, physicalDevice, *info);
    device->driver = {instance.handle, physicalDevice, VK_NULL_HANDLE, &instance.vk, {}, request.traits()};
    const auto create =
        reinterpret_cast<PFN_vkCreateDevice>(link.pfnNextGetInstanceProcAddr(instance.handle, "vkCreateDevice"));
    const VkResult result = create(physicalDevice, &request.info(), allocator, handle);
    if (result != VK_SUCCESS) return result;
    setUpDevice(*device, request, *handle, link.pfnNextGetDeviceProcAddr);
    registry().devices.insert(dispatchKey(*handle), device);
    if (device->tracker) addFeatures(*device);
    return VK_SUCCESS;
  } catch (...) {
    if (!device || !device->driver.device) return VK_ERROR_OUT_OF_HOST_MEMORY;
    registry().devices.take(dispatchKey(*handle));
    device->tracker.reset();
    device->driver.vk.DestroyDevice(*handle, allocator);
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  }
}

VKAPI_ATTR void VKAPI_CALL destroyDevice(VkDevice handle, const VkAllocationCallbacks* allocator) {
  if (handle) tearDownDevice(*registry().devices.take(dispatchKey(handle)), allocator);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getDeviceProcAddr(VkDevice handle, const char* name) {
  static const std::array always{Hook("vkGetDeviceProcAddr", getDeviceProcAddr),
                                 Hook("vkDestroyDevice", destroyDevice)};
  if (const auto hook = findHook(always, name)) return hook;
  const Device& device = deviceOf(handle);
  const PFN_vkVoidFunction next = device.driver.vk.GetDeviceProcAddr(handle, name);
  if (!device.tracker) return next;
  const PFN_vkVoidFunction hook = hookFor(handle, name);
  if (!hook || hook != next || !needsHook(name, device.tracker->seesAllWrites)) return hook;
  const PFN_vkVoidFunction forwarder = hookForUnknown(*device.tracker, name);
  return forwarder ? forwarder : next;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getInstanceProcAddr(VkInstance handle, const char* name) {
  static const std::array always{Hook("vkGetInstanceProcAddr", getInstanceProcAddr),
                                 Hook("vkGetDeviceProcAddr", getDeviceProcAddr),
                                 Hook("vkCreateInstance", createInstance), Hook("vkDestroyInstance", destroyInstance),
                                 Hook("vkCreateDevice", createDevice)};
  if (const auto hook = findHook(toolHooks(), name)) return hook;
  if (const auto hook = findHook(always, name)) return hook;
  if (!handle) return nullptr;
  const Instance& instance = instanceOf(handle);
  const PFN_vkVoidFunction next = instance.vk.GetInstanceProcAddr(handle, name);
  // A loader that is older than a command asks this way whether any layer has it.
  if (!next) return instance.supplyCopies ? findHook(copyHooks(), name) : nullptr;
  for (const FeatureKind& kind : featureKinds()) {
    if (const auto hook = kind.instanceHookFor ? kind.instanceHookFor(instance, name) : nullptr) return hook;
  }
  if (const auto hook = findHook(listenerHooks(), name)) return hook;
  if (const auto hook = findHook(debugNameHooks(), name)) return hook;
  return next;
}

}  // namespace
}  // namespace copyguard

extern "C" COPYGUARD_EXPORT VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface* pVersionStruct) {
  return copyguard::negotiate(pVersionStruct, copyguard::getInstanceProcAddr, copyguard::getDeviceProcAddr);
}
