// The instance's calls for tools: debug messengers, debug report callbacks, and our own description.
#include <cstring>

#include "base/settings/names.h"
#include "layer/core_hooks.h"

namespace copyguard {
namespace {

using Dispatch = VkuInstanceDispatchTable;

template <auto Create, typename Info, typename Handle>
VKAPI_ATTR VkResult VKAPI_CALL createListener(VkInstance handle, const Info* info,
                                              const VkAllocationCallbacks* allocator, Handle* listener) {
  Instance& instance = instanceOf(handle);
  const VkResult result = (instance.vk.*Create)(handle, info, allocator, listener);
  try {
    if (result == VK_SUCCESS && isApplications(*info)) instance.reporter.addListener(handleValue(*listener), *info);
    return result;
  } catch (...) {
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  }
}

template <auto Destroy, typename Handle>
VKAPI_ATTR void VKAPI_CALL destroyListener(VkInstance handle, Handle listener, const VkAllocationCallbacks* allocator) {
  Instance& instance = instanceOf(handle);
  instance.reporter.removeListener(handleValue(listener));
  (instance.vk.*Destroy)(handle, listener, allocator);
}

template <auto Next>
VKAPI_ATTR VkResult VKAPI_CALL getToolProperties(VkPhysicalDevice physicalDevice, uint32_t* count,
                                                 VkPhysicalDeviceToolProperties* tools) {
  if (tools && *count == 0) return VK_INCOMPLETE;
  const auto next = instanceOf(physicalDevice).vk.*Next;
  uint32_t others = tools && next ? *count - 1 : 0;
  const VkResult result = next ? next(physicalDevice, &others, tools ? tools + 1 : nullptr) : VK_SUCCESS;
  *count = others + 1;
  if (tools) {
    *tools = {.sType = tools->sType,
              .pNext = tools->pNext,
              .name = "Copyguard",
              .version = COPYGUARD_VERSION,
              .purposes = VK_TOOL_PURPOSE_VALIDATION_BIT | VK_TOOL_PURPOSE_DEBUG_REPORTING_BIT_EXT |
                          VK_TOOL_PURPOSE_DEBUG_MARKERS_BIT_EXT,
              .description = "Validates indirect memory copies"};
    std::strncpy(tools->layer, kLayerName, sizeof(tools->layer) - 1);
  }
  return result;
}

}  // namespace

std::span<const Hook> listenerHooks() {
  static const std::array hooks{
      Hook("vkCreateDebugUtilsMessengerEXT",
           createListener<&Dispatch::CreateDebugUtilsMessengerEXT, VkDebugUtilsMessengerCreateInfoEXT,
                          VkDebugUtilsMessengerEXT>),
      Hook("vkDestroyDebugUtilsMessengerEXT",
           destroyListener<&Dispatch::DestroyDebugUtilsMessengerEXT, VkDebugUtilsMessengerEXT>),
      Hook("vkCreateDebugReportCallbackEXT",
           createListener<&Dispatch::CreateDebugReportCallbackEXT, VkDebugReportCallbackCreateInfoEXT,
                          VkDebugReportCallbackEXT>),
      Hook("vkDestroyDebugReportCallbackEXT",
           destroyListener<&Dispatch::DestroyDebugReportCallbackEXT, VkDebugReportCallbackEXT>)};
  return hooks;
}

std::span<const Hook> toolHooks() {
  static const std::array hooks{
      Hook("vkGetPhysicalDeviceToolProperties", getToolProperties<&Dispatch::GetPhysicalDeviceToolProperties>),
      Hook("vkGetPhysicalDeviceToolPropertiesEXT", getToolProperties<&Dispatch::GetPhysicalDeviceToolPropertiesEXT>)};
  return hooks;
}

}  // namespace copyguard
