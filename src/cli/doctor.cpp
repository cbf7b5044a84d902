// `copyguard doctor`: can Copyguard work here, and if not, what is the remedy?
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/utility/vk_dispatch_table.h>
#include <vulkan/vk_enum_string_helper.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>

#include "cli/commands.h"
#include "cli/common/failure.h"
#include "cli/common/files.h"
#include "cli/common/loader.h"
#include "cli/common/remedies.h"
#include "cli/run/environment.h"
#include "messages/message.h"
#include "settings/names.h"
#include "state/device_traits.h"
#include "system/process.h"
#include "system/symbols.h"

namespace copyguard {
namespace {

void say(const char* verdict, const std::string& finding, std::string_view remedy = {}) {
  fmt::print("{:<8}{}\n", verdict, printable(finding));
  if (!remedy.empty()) fmt::print("        {}\n", printable(remedy));
}

bool findsLayer(PFN_vkGetInstanceProcAddr loader, std::string_view name) {
  const auto list =
      reinterpret_cast<PFN_vkEnumerateInstanceLayerProperties>(loader(nullptr, "vkEnumerateInstanceLayerProperties"));
  return std::ranges::any_of(enumerate<VkLayerProperties>(list),
                             [&](const VkLayerProperties& layer) { return layer.layerName == name; });
}

std::string joined(const std::vector<std::string>& sentences) { return fmt::to_string(fmt::join(sentences, " ")); }

bool examineLayers(PFN_vkGetInstanceProcAddr loader) {
  const OwnManifests own = ownManifests();
  const bool foundUnaided = findsLayer(loader, kLayerName);
  addManifests({own.layer, own.tap});
  if (!findsLayer(loader, kLayerName)) {
    const std::vector<std::string> causes = whyOwnLayersAreHidden(false);
    say("PROBLEM", fmt::format("The loader does not find {} in {}.", kLayerName, own.layer),
        causes.empty() ? "Unset VK_LOADER_LAYERS_DISABLE; VK_LOADER_DEBUG=layer shows the loader's search."
                       : joined(causes));
    return false;
  }
  say("ok", fmt::format("The loader finds {}{}.", kLayerName, foundUnaided ? "" : " under `copyguard run`"),
      foundUnaided ? "" : fmt::format("To use the layer on its own, set VK_ADD_LAYER_PATH={}", own.layer));
  say("note", fmt::format("The layer is for {}-bit programs; any other runs without it.", 8 * sizeof(void*)));
  if (!findsLayer(loader, kTapLayerName)) {
    say("note", fmt::format("The loader does not find {}, which only --khronos needs.", kTapLayerName),
        joined(whyOwnLayersAreHidden(true)));
  }
  if (findsLayer(loader, kKhronosLayerName)) {
    say("ok", fmt::format("The loader finds {}.", kKhronosLayerName));
  } else {
    say("note", fmt::format("The loader does not find {}, which only --khronos needs.", kKhronosLayerName),
        joined(whyKhronosLayerIsHidden()));
  }
  if (const char* why = whyNoSourceLines()) say("note", fmt::format("In findings, {}.", why));
  return true;
}

// Returns whether the device has indirect copies, or can be given them.
bool examineDevice(const VkuInstanceDispatchTable& vk, VkPhysicalDevice device) {
  const auto has = [&](const char* name) { return hasExtension(vk.EnumerateDeviceExtensionProperties, device, name); };
  const bool khr = has(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  const bool nv = has(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceDriverProperties driver = vku::InitStructHelper(&copies);
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&driver);
  vk.GetPhysicalDeviceProperties2(device, &properties);
  const uint32_t api = properties.properties.apiVersion;
  fmt::print("\n{} ({} {}, Vulkan {}.{}.{})\n", printable(properties.properties.deviceName),
             printable(driver.driverName), printable(driver.driverInfo), VK_API_VERSION_MAJOR(api),
             VK_API_VERSION_MINOR(api), VK_API_VERSION_PATCH(api));

  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khrFeatures = vku::InitStructHelper();
  VkPhysicalDeviceCopyMemoryIndirectFeaturesNV nvFeatures = vku::InitStructHelper(&khrFeatures);
  VkPhysicalDeviceBufferDeviceAddressFeatures addresses = vku::InitStructHelper(&nvFeatures);
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&addresses);
  vk.GetPhysicalDeviceFeatures2(device, &features);
  const bool runsShaders = api >= VK_API_VERSION_1_1 && features.features.shaderInt64 && addresses.bufferDeviceAddress;
  const bool canEmulate = runsShaders && api >= VK_API_VERSION_1_2;
  if (!khr && !nv) {
    say(canEmulate ? "note" : "PROBLEM", "It has neither VK_KHR_copy_memory_indirect nor VK_NV_copy_memory_indirect.",
        canEmulate ? "`copyguard run --emulate` offers both on it."
                   : "Update the driver: --emulate needs Vulkan 1.2, shaderInt64 and bufferDeviceAddress.");
    return canEmulate;
  }
  const auto yesNo = [](VkBool32 value) { return value ? "yes" : "no"; };
  if (khr) {
    say("ok", fmt::format("VK_KHR_copy_memory_indirect: to memory {}, to images {}.",
                          yesNo(khrFeatures.indirectMemoryCopy), yesNo(khrFeatures.indirectMemoryToImageCopy)));
  }
  if (nv) say("ok", fmt::format("VK_NV_copy_memory_indirect: {}.", yesNo(nvFeatures.indirectCopy)));
  if (canEmulate && !(khrFeatures.indirectMemoryToImageCopy && nvFeatures.indirectCopy)) {
    say("note", "It lacks some of the four commands.", "`copyguard run --emulate` offers them all.");
  }
  if (!runsShaders) {
    say("note", "It lacks Vulkan 1.1, shaderInt64 or bufferDeviceAddress: bad records are reported but not skipped.",
        "Update the driver.");
  }

  const auto families = enumerate<VkQueueFamilyProperties>(vk.GetPhysicalDeviceQueueFamilyProperties, device);
  for (size_t i = 0; i < families.size(); ++i) {
    const VkQueueFlags queues = withImpliedTransfer(families[i].queueFlags);
    if (!(queues & copies.supportedQueues)) continue;
    if (runsShaders && (queues & VK_QUEUE_COMPUTE_BIT)) {
      say("ok", fmt::format("Queue family {}: records are checked on the device, and bad ones are skipped.", i));
    } else {
      say("note", fmt::format("Queue family {}: records are checked on the host, after the copy.", i),
          runsShaders ? "To have bad records skipped, use a family with compute support." : "");
    }
  }
  return true;
}

}  // namespace

int doctor() {
  PFN_vkGetInstanceProcAddr loader = nullptr;
  try {
    loader = openLoader();
  } catch (const Failure& failure) {
    say("PROBLEM", failure.what(),
        "Install it (libvulkan1 on Debian; on Windows it comes with the driver), or in a checkout use: scripts/run "
        "build/bin/copyguard doctor");
    return 1;
  }
  // It is the driver's own extensions that are of interest.
  setVariable("VK_COPYGUARD_EMULATE", "off");
  if (!examineLayers(loader)) return 1;

  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledLayerCount = 1,
                                  .ppEnabledLayerNames = &kLayerName};
  VkInstance instance = VK_NULL_HANDLE;
  const VkResult result =
      reinterpret_cast<PFN_vkCreateInstance>(loader(nullptr, "vkCreateInstance"))(&info, nullptr, &instance);
  constexpr const char* kInstallDriver = "Install a Vulkan driver, or point VK_DRIVER_FILES at one.";
  if (result != VK_SUCCESS) {
    say("PROBLEM", fmt::format("vkCreateInstance with the layer returns {}.", string_VkResult(result)),
        result == VK_ERROR_INCOMPATIBLE_DRIVER
            ? kInstallDriver
            : "The layer's library may be missing or built for another system; VK_LOADER_DEBUG=error,layer shows why.");
    return 1;
  }
  VkuInstanceDispatchTable vk;
  fillInstanceTable(instance, vk);
  const auto devices = enumerate<VkPhysicalDevice>(vk.EnumeratePhysicalDevices, instance);
  if (devices.empty()) say("PROBLEM", "There is no Vulkan device.", kInstallDriver);
  const auto usable =
      std::ranges::count_if(devices, [&](VkPhysicalDevice device) { return examineDevice(vk, device); });
  vk.DestroyInstance(instance, nullptr);
  return usable > 0 ? 0 : 1;
}

}  // namespace copyguard
