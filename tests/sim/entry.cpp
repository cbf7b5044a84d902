// Instances and devices: takes out of a request what only the simulation has.
#include <algorithm>
#include <utility>

#include "base/chains/chain_copy.h"
#include "sim/sim.h"

namespace sim {
namespace {

struct Registry {
  copyguard::HandleMap<VkuInstanceDispatchTable, 0> instances;
  copyguard::HandleMap<Device, 0> devices;
};

Registry& registry() {
  static auto* const all = new Registry;
  return *all;
}

VKAPI_ATTR VkResult VKAPI_CALL createInstance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                                              VkInstance* handle) {
  const auto next = copyguard::takeLink(*info).pfnNextGetInstanceProcAddr;
  const VkResult result =
      reinterpret_cast<PFN_vkCreateInstance>(next(nullptr, "vkCreateInstance"))(info, allocator, handle);
  if (result != VK_SUCCESS) return result;
  const auto table = std::make_shared<VkuInstanceDispatchTable>();
  vkuInitInstanceDispatchTable(*handle, table.get(), next);
  table->CreateDevice = reinterpret_cast<PFN_vkCreateDevice>(next(*handle, "vkCreateDevice"));
  registry().instances.insert(dispatchKey(*handle), table);
  return result;
}

VKAPI_ATTR VkResult VKAPI_CALL createDevice(VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo* asked,
                                            const VkAllocationCallbacks* allocator, VkDevice* handle) {
  const VkLayerDeviceLink link = copyguard::takeLink(*asked);
  if (control().knobs.seesDevice) control().knobs.seesDevice(*asked);
  const auto device = std::make_shared<Device>();
  std::vector<const char*> extensions(asked->ppEnabledExtensionNames,
                                      asked->ppEnabledExtensionNames + asked->enabledExtensionCount);
  const auto take = [&](std::string_view name) { return std::erase(extensions, name) != 0; };
  device->nv = take(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  device->extAddresses = take(VK_EXT_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME);
  device->isDiscrete = control().knobs.isDiscrete;
  if (device->isDiscrete && take(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME)) return VK_ERROR_EXTENSION_NOT_PRESENT;
  const bool extFaults = take(VK_EXT_DEVICE_FAULT_EXTENSION_NAME);
  const bool khrFaults = take(VK_KHR_DEVICE_FAULT_EXTENSION_NAME);
  if ((extFaults && !control().knobs.hasExtDeviceFault) || (khrFaults && !control().knobs.hasKhrDeviceFault)) {
    return VK_ERROR_EXTENSION_NOT_PRESENT;
  }
  for (const char* name : {VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME, VK_EXT_FRAGMENT_DENSITY_MAP_EXTENSION_NAME,
                           VK_KHR_VIDEO_QUEUE_EXTENSION_NAME, VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME,
                           VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME, VK_NV_COMMAND_BUFFER_INHERITANCE_EXTENSION_NAME,
                           VK_NV_PUSH_CONSTANT_BANK_EXTENSION_NAME, VK_AMD_GPA_INTERFACE_EXTENSION_NAME,
                           VK_ARM_SHADER_INSTRUMENTATION_EXTENSION_NAME, VK_INTEL_PERFORMANCE_QUERY_EXTENSION_NAME,
                           VK_KHR_INTERNALLY_SYNCHRONIZED_QUEUES_EXTENSION_NAME, VK_AMD_BUFFER_MARKER_EXTENSION_NAME}) {
    take(name);
  }
  extensions.push_back(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);

  VkDeviceCreateInfo info = *asked;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();
  VkDeviceQueueCreateInfo queue = info.pQueueCreateInfos[0];
  queue.queueFamilyIndex = 0;
  queue.queueCount = info.queueCreateInfoCount = 1;
  info.pQueueCreateInfos = &queue;
  copyguard::ChainCopy chain;
  if (auto* nv = chain.edit<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV>(info.pNext)) nv->indirectCopy = VK_FALSE;
  if (auto* ext = chain.edit<VkPhysicalDeviceBufferDeviceAddressFeaturesEXT>(info.pNext)) {
    ext->bufferDeviceAddress = VK_FALSE;
  }
  if (auto* faults = chain.edit<VkPhysicalDeviceFaultFeaturesEXT>(info.pNext)) {
    device->reportsExtFaults = std::exchange(faults->deviceFault, VK_FALSE) && extFaults;
  }
  if (auto* faults = chain.edit<VkPhysicalDeviceFaultFeaturesKHR>(info.pNext)) {
    device->reportsKhrFaults = std::exchange(faults->deviceFault, VK_FALSE) && khrFaults;
  }
  if (auto* core = chain.edit<VkPhysicalDeviceVulkan11Features>(info.pNext)) core->protectedMemory = VK_FALSE;
  if (auto* predicate = chain.edit<VkPhysicalDeviceConditionalRenderingFeaturesEXT>(info.pNext)) {
    predicate->inheritedConditionalRendering = VK_FALSE;
  }
  // lavapipe carries state into and out of secondaries without being asked.
  if (auto* state = chain.edit<VkPhysicalDeviceCommandBufferInheritanceFeaturesNV>(info.pNext)) {
    state->commandBufferInheritance = VK_FALSE;
  }
  if (auto* shared = chain.edit<VkPhysicalDeviceInternallySynchronizedQueuesFeaturesKHR>(info.pNext)) {
    shared->internallySynchronizedQueues = VK_FALSE;
  }
  if (auto* all = chain.edit<VkPhysicalDeviceFeatures2>(info.pNext)) {
    if (all->features.shaderInt64 && !control().knobs.hasInt64) return VK_ERROR_FEATURE_NOT_PRESENT;
    all->features.inheritedQueries = VK_FALSE;
  }
  const VkResult result = instanceOf(physicalDevice).CreateDevice(physicalDevice, &info, allocator, handle);
  if (result != VK_SUCCESS) return result;

  device->handle = *handle;
  vkuInitDeviceDispatchTable(*handle, &device->vk, link.pfnNextGetDeviceProcAddr);
  device->vk.GetDeviceQueue(*handle, 0, 0, &device->realQueue);
  registry().devices.insert(dispatchKey(*handle), device);
  return result;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getDeviceProcAddr(VkDevice handle, const char* name) {
  const Device& device = deviceOf(handle);
  const std::string_view wanted = name;
  if (wanted == "vkGetDeviceProcAddr") return Hook(name, getDeviceProcAddr).function;
  const char* future = control().knobs.commandFromTheFuture;
  if (future && wanted == future) {
    const PFN_vkVoidFunction own = control().knobs.functionFromTheFuture;
    return own ? own : device.vk.GetDeviceProcAddr(handle, "vkCmdPipelineBarrier");
  }
  if (!device.nv && wanted.ends_with("IndirectNV")) return nullptr;
  if (control().knobs.listsOnlyNv() && wanted.starts_with("vkCmdCopyMemory") && wanted.ends_with("IndirectKHR")) {
    return nullptr;
  }
  if (wanted.starts_with("vkGetBufferDeviceAddress") && wanted.ends_with("EXT") != device.extAddresses) return nullptr;
  for (const auto hooks : {staleCacheHooks, handleHooks, resourceHooks, memoryHooks, commandHooks, copyHooks,
                           oddTexelHooks, profilingHooks, queueHooks, deviceFaultHooks}) {
    if (const auto hook = copyguard::findHook(hooks(), name)) return hook;
  }
  return device.vk.GetDeviceProcAddr(handle, name);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getInstanceProcAddr(VkInstance handle, const char* name) {
  static const std::array hooks{Hook("vkGetInstanceProcAddr", getInstanceProcAddr),
                                Hook("vkCreateInstance", createInstance), Hook("vkCreateDevice", createDevice),
                                Hook(kGetControl, +[] { return &control(); })};
  for (const auto list : {std::span<const Hook>(hooks), physicalDeviceHooks()}) {
    if (const auto hook = copyguard::findHook(list, name)) return hook;
  }
  return handle ? instanceOf(handle).GetInstanceProcAddr(handle, name) : nullptr;
}

}  // namespace

Control& control() {
  const auto number = [](const char* variable, uint32_t otherwise = 0) {
    const char* value = std::getenv(variable);
    return value ? static_cast<uint32_t>(std::stoi(value)) : otherwise;
  };
  static Control knobs{{.driver = static_cast<Driver>(number("SIMULATED_DRIVER")),
                        .supportedQueues = number("SIMULATED_QUEUES", Knobs().supportedQueues),
                        .hasInt64 = number("SIMULATED_NO_INT64") == 0,
                        .hasImageCopies = number("SIMULATED_NO_IMAGE_COPIES") == 0,
                        .hasOnlyNv = number("SIMULATED_ONLY_NV") != 0,
                        .hasNonCoherentMemory = number("SIMULATED_NON_COHERENT") != 0,
                        .hasOddTexels = number("SIMULATED_ODD_TEXELS") != 0},
                       memoryKindOf,
                       memoryKindAt,
                       mappedMemory};
  return knobs;
}

Device& deviceOf(const void* handle) { return *registry().devices.find(dispatchKey(handle)); }
const VkuInstanceDispatchTable& instanceOf(const void* handle) {
  return *registry().instances.find(dispatchKey(handle));
}

}  // namespace sim

extern "C" COPYGUARD_EXPORT VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface* pVersionStruct) {
  return copyguard::negotiate(pVersionStruct, sim::getInstanceProcAddr, sim::getDeviceProcAddr);
}
