// The loader's way in: instances, devices and the lookup of entry points.
#include "features/emulation/stage_translation.h"
#include "layer/hooks.h"
#include "layer/setup/setup.h"

namespace copyguard {
namespace {

VKAPI_ATTR VkResult VKAPI_CALL createInstance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                                              VkInstance* handle) {
  const PFN_vkGetInstanceProcAddr next = takeLink(*info).pfnNextGetInstanceProcAddr;
  std::shared_ptr<Instance> instance;
  try {
    instance = std::make_shared<Instance>(*info);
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
    setUpDevice(*device, request, *info, *handle, link.pfnNextGetDeviceProcAddr);
    registry().devices.insert(dispatchKey(*handle), device);
    return VK_SUCCESS;
  } catch (...) {
    if (device && device->driver.device) destroyDriverDevice(device->driver, allocator);
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  }
}

VKAPI_ATTR void VKAPI_CALL destroyDevice(VkDevice handle, const VkAllocationCallbacks* allocator) {
  if (handle) tearDownDevice(*registry().devices.take(dispatchKey(handle)), allocator);
}

// Whether the command belongs to an extension that the application has not asked for.
bool isOnlyOurs(const DeviceTraits& traits, std::string_view name) {
  if (name.starts_with("vkGetDeviceFault")) {
    return traits.addedFaultReports && name.ends_with(traits.faultReports == FaultReports::Ext ? "EXT" : "KHR");
  }
  return traits.addedBufferMarkers &&
         (name.starts_with("vkCmdWriteBufferMarker") || name == "vkCmdWriteMarkerToMemoryAMD");
}

PFN_vkVoidFunction hookIf(bool applies, std::initializer_list<std::span<const Hook> (*)()> tables, const char* name) {
  for (const auto hooks : tables) {
    if (const auto hook = applies ? findHook(hooks(), name) : nullptr) return hook;
  }
  return nullptr;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getDeviceProcAddr(VkDevice handle, const char* name) {
  static const std::array always{Hook("vkGetDeviceProcAddr", getDeviceProcAddr),
                                 Hook("vkDestroyDevice", destroyDevice)};
  if (const auto hook = findHook(always, name)) return hook;
  const Device& device = deviceOf(handle);
  if (const auto hook = hookIf(device.tracker != nullptr, {annotationHooks}, name)) return hook;
  const PFN_vkVoidFunction next = device.driver.vk.GetDeviceProcAddr(handle, name);
  if (!device.tracker) return next;
  const DeviceTraits& traits = device.driver.traits;
  for (const Command command : kCommands) {
    if (commandName(command) != name || !traits.emulates()) continue;
    return (isNv(command) ? traits.nvExtension : traits.khrExtension) ? findHook(copyHooks(), name) : nullptr;
  }
  if (!next || isOnlyOurs(traits, name)) return nullptr;
  for (const auto hooks : {copyHooks, bufferHooks, imageHooks, layoutHooks, commandBufferHooks, secondaryHooks,
                           computeStateHooks, queryHooks, syncObjectHooks, submitHooks, waitHooks, debugNameHooks}) {
    if (const auto hook = findHook(hooks(), name)) return hook;
  }
  const bool findsRaces = device.instance->reporter.settings().validateSync != SyncValidation::Off;
  const bool checksShaders = device.tracker->shaders != nullptr;
  if (const auto hook = hookIf(findsRaces, {transferHooks, drawHooks, indirectDrawHooks}, name)) return hook;
  if (const auto hook = hookIf(findsRaces, {feedbackHooks, rayTracingHooks, decompressionHooks}, name)) return hook;
  if (const auto hook = hookIf(findsRaces, {unfollowedHooks}, name)) return hook;
  if (const auto hook = hookIf(findsRaces || checksShaders, {dispatchHooks, pipelineHooks, shaderCommandHooks}, name)) {
    return hook;
  }
  if (const auto hook = needsHook(name, findsRaces) ? hookForUnknown(*device.tracker, name) : nullptr) return hook;
  if (const auto translator = traits.emulatesStage() ? stageTranslator(name) : nullptr) return translator;
  if (const auto hook = hookIf(checksShaders, {programHooks, descriptorSetHooks}, name)) return hook;
  const auto hook = hookIf(traits.descriptorHeaps || traits.emulates(), {descriptorHooks}, name);
  return hook ? hook : next;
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
  const bool emulates = instance.reporter.settings().emulate != Emulation::Off;
  // A loader that is older than a command asks this way whether any layer has it.
  if (!next) return emulates ? findHook(copyHooks(), name) : nullptr;
  if (const auto hook = emulates ? findHook(emulationHooks(), name) : nullptr) return hook;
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
