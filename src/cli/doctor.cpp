// `copyguard doctor`: can Copyguard work here, and if not, what is the remedy?
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/utility/vk_dispatch_table.h>
#include <vulkan/vk_enum_string_helper.h>

#include <algorithm>

#include "base/messages/message.h"
#include "base/settings/names.h"
#include "base/system/process.h"
#include "base/system/symbols.h"
#include "cli/commands.h"
#include "cli/common/failure.h"
#include "cli/common/files.h"
#include "cli/common/loader.h"
#include "cli/common/remedies.h"
#include "cli/device/abilities.h"
#include "cli/run/environment.h"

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
bool examineDevice(const DeviceAbilities& device) {
  const DeviceDescription& is = device.description;
  fmt::print("\n{} ({} {}, Vulkan {})\n", is.name, is.driver, is.driverInfo, is.apiVersion);
  const bool canEmulate = device.lacksToEmulate.empty();
  if (!device.hasKhr && !device.hasNv) {
    say(canEmulate ? "note" : "PROBLEM", "It has neither VK_KHR_copy_memory_indirect nor VK_NV_copy_memory_indirect.",
        canEmulate ? "`copyguard run --emulate` offers both on it."
                   : fmt::format("It lacks {}, which --emulate needs. Update the driver, or use another.",
                                 device.lacksToEmulate));
    return canEmulate;
  }
  const auto yesNo = [](bool value) { return value ? "yes" : "no"; };
  const DriverCopies& copies = device.copies;
  if (device.hasKhr) {
    say("ok", fmt::format("VK_KHR_copy_memory_indirect: to memory {}, to images {}.", yesNo(copies.memory),
                          yesNo(copies.image)));
  }
  if (device.hasNv) say("ok", fmt::format("VK_NV_copy_memory_indirect: {}.", yesNo(copies.nv)));
  if (canEmulate && !(copies.image && copies.nv)) {
    say("note", "It lacks some of the four commands.", "`copyguard run --emulate` offers them all.");
  }
  const bool runsShaders = device.lacksToSkip.empty();
  if (!runsShaders) {
    say("note", fmt::format("It lacks {}: bad records are reported but not skipped.", device.lacksToSkip),
        "Update the driver.");
  }

  for (size_t i = 0; i < device.families.size(); ++i) {
    const VkQueueFlags queues = device.families[i];
    if (!(queues & copies.queues)) continue;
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
      std::ranges::count_if(devices, [&](VkPhysicalDevice device) { return examineDevice(abilitiesOf(vk, device)); });
  vk.DestroyInstance(instance, nullptr);
  if (usable > 0) fmt::print("\n`copyguard selftest` tries the driver and the checks on each device.\n");
  return usable > 0 ? 0 : 1;
}

}  // namespace copyguard
