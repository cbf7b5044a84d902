// With the setting `emulate`: the queries of a physical device about the two extensions.
#include "features/emulation/physical_device_queries.h"
#include "layer/hooks.h"

namespace copyguard {
namespace {

template <auto Answer, typename = decltype(Answer)>
struct EmulatedQuery;

template <auto Answer, typename Result, typename... Args>
struct EmulatedQuery<Answer, Result (*)(EmulatedInstance&, VkPhysicalDevice, Args...)> {
  static VKAPI_ATTR Result VKAPI_CALL call(VkPhysicalDevice device, Args... args) {
    return Answer(instanceOf(device).emulation, device, args...);
  }
};

}  // namespace

std::span<const Hook> emulationHooks() {
  static const std::array hooks{
      Hook("vkEnumerateDeviceExtensionProperties", EmulatedQuery<enumerateEmulatedExtensions>::call),
      Hook("vkGetPhysicalDeviceFeatures2", EmulatedQuery<getEmulatedFeatures>::call),
      Hook("vkGetPhysicalDeviceFeatures2KHR", EmulatedQuery<getEmulatedFeatures>::call),
      Hook("vkGetPhysicalDeviceProperties2", EmulatedQuery<getEmulatedProperties>::call),
      Hook("vkGetPhysicalDeviceProperties2KHR", EmulatedQuery<getEmulatedProperties>::call),
      Hook("vkGetPhysicalDeviceFormatProperties2", EmulatedQuery<getEmulatedFormat>::call),
      Hook("vkGetPhysicalDeviceFormatProperties2KHR", EmulatedQuery<getEmulatedFormat>::call)};
  return hooks;
}

}  // namespace copyguard
