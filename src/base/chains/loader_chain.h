// The loader's layer interface, as every layer of this project uses it.
#pragma once

#include <vulkan/vk_layer.h>

#include <span>
#include <string_view>

#include "base/system/modules.h"

namespace copyguard {

// Equal for an instance and its physical devices, and for a device, its queues and its command buffers.
inline void* dispatchKey(const void* dispatchable) { return *static_cast<void* const*>(dispatchable); }

// Returns this layer's link, and leaves the chain ready for the next layer.
template <typename LoaderInfo>
auto takeLink(const void* chain, VkStructureType type) {
  // The loader hands each layer this structure to advance, though the chain is const.
  const auto* node = static_cast<const LoaderInfo*>(chain);
  while (node->sType != type || node->function != VK_LAYER_LINK_INFO) {
    node = static_cast<const LoaderInfo*>(node->pNext);
  }
  const auto link = *node->u.pLayerInfo;
  const_cast<LoaderInfo*>(node)->u.pLayerInfo = link.pNext;
  return link;
}

inline VkLayerInstanceLink takeLink(const VkInstanceCreateInfo& info) {
  return takeLink<VkLayerInstanceCreateInfo>(info.pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
}

inline VkLayerDeviceLink takeLink(const VkDeviceCreateInfo& info) {
  return takeLink<VkLayerDeviceCreateInfo>(info.pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
}

inline VkResult negotiate(VkNegotiateLayerInterface* interface, PFN_vkGetInstanceProcAddr getInstanceProcAddr,
                          PFN_vkGetDeviceProcAddr getDeviceProcAddr) {
  constexpr uint32_t kVersion = 2;
  if (interface->loaderLayerInterfaceVersion < kVersion) return VK_ERROR_INITIALIZATION_FAILED;
  keepThisLibraryLoaded();
  interface->loaderLayerInterfaceVersion = kVersion;
  interface->pfnGetInstanceProcAddr = getInstanceProcAddr;
  interface->pfnGetDeviceProcAddr = getDeviceProcAddr;
  interface->pfnGetPhysicalDeviceProcAddr = nullptr;
  return VK_SUCCESS;
}

// Whether `function` is in a library whose file name contains `library`.
template <typename Function>
bool comesFrom(Function* function, std::string_view library) {
  return libraryNameAt(reinterpret_cast<const void*>(function)).find(library) != std::string::npos;
}

struct Hook {
  template <typename Function>
  Hook(std::string_view entryPoint, Function* ours)
      : name(entryPoint), function(reinterpret_cast<PFN_vkVoidFunction>(ours)) {}

  std::string_view name;
  PFN_vkVoidFunction function;
};

inline PFN_vkVoidFunction findHook(std::span<const Hook> hooks, std::string_view name) {
  for (const Hook& hook : hooks) {
    if (hook.name == name) return hook.function;
  }
  return nullptr;
}

}  // namespace copyguard
