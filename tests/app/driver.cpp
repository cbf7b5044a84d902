#include "app/driver.h"

#include <algorithm>
#include <stdexcept>

#include "app/hardware.h"
#include "base/system/modules.h"
#include "base/system/process.h"
#include "sim/control.h"

namespace app {
namespace {

#define INSTANCE_COMMAND(instance, name) reinterpret_cast<PFN_##name>(loader()(instance, #name))

struct DriverCommands {
  bool khr = false;  // both of them
  bool nv = false;
};

DriverCommands askDriver() {
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledLayerCount = sim::startsDiscrete() ? 1U : 0U,
                                  .ppEnabledLayerNames = &sim::kLayerName};
  VkInstance instance = VK_NULL_HANDLE;
  check(INSTANCE_COMMAND(nullptr, vkCreateInstance)(&info, nullptr, &instance));
  VkPhysicalDevice device = chooseDevice(instance);
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khr = vku::InitStructHelper();
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&khr);
  if (offers(instance, device, VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME)) {
    INSTANCE_COMMAND(instance, vkGetPhysicalDeviceFeatures2)(device, &features);
  }
  const DriverCommands commands{khr.indirectMemoryCopy && khr.indirectMemoryToImageCopy,
                                offers(instance, device, VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME)};
  INSTANCE_COMMAND(instance, vkDestroyInstance)(instance, nullptr);
  return commands;
}

}  // namespace

PFN_vkGetInstanceProcAddr loader() {
  static void* const entry = copyguard::openVulkanLoader();
  return reinterpret_cast<PFN_vkGetInstanceProcAddr>(entry);
}

VkPhysicalDevice chooseDevice(VkInstance instance) {
  std::array<VkPhysicalDevice, 64> devices{};
  uint32_t count = devices.size();
  if (INSTANCE_COMMAND(instance, vkEnumeratePhysicalDevices)(instance, &count, devices.data()) < 0) count = 0;
  const std::string wanted = copyguard::variable("COPYGUARD_TEST_DEVICE").value_or("");
  for (VkPhysicalDevice device : std::span(devices).first(count)) {
    VkPhysicalDeviceProperties properties;
    INSTANCE_COMMAND(instance, vkGetPhysicalDeviceProperties)(device, &properties);
    if (std::string_view(properties.deviceName).find(wanted) != std::string_view::npos) return device;
  }
  throw std::runtime_error(wanted.empty() ? "no Vulkan device" : "no Vulkan device has a name with " + wanted);
}

bool offers(VkInstance instance, VkPhysicalDevice device, std::string_view extension) {
  const auto enumerate = INSTANCE_COMMAND(instance, vkEnumerateDeviceExtensionProperties);
  uint32_t count = 0;
  check(enumerate(device, nullptr, &count, nullptr));
  std::vector<VkExtensionProperties> extensions(count);
  check(enumerate(device, nullptr, &count, extensions.data()));
  return std::ranges::count(extensions, extension, &VkExtensionProperties::extensionName) != 0;
}

bool fitsOptionsToDriver() { return onHardware() || sim::startsDiscrete(); }

Options fittedToDriver(Options options) {
  if (!fitsOptionsToDriver()) return options;
  if (hasLayer(options, sim::kLayerName)) requireSimulatedDevice("");
  if (onHardware()) leaveOutUnlessGuarded(options);
  if (sim::startsDiscrete() && !hasLayer(options, sim::kLayerName)) options.layers.push_back(sim::kLayerName);
  static const DriverCommands driver = askDriver();
  const bool canEmulate = hasLayer(options, copyguard::kLayerName);
  if (options.khr && !options.nv && !options.needsKhr && !driver.khr && driver.nv) {
    options.nv = true;
    // Where it can, the KHR extension stays on too, for its pipeline stage.
    options.khr = canEmulate;
  }
  if (canEmulate && ((options.khr && !driver.khr) || (options.nv && !driver.nv))) {
    options.settings.emplace("emulate", "missing");
  }
  return options;
}

}  // namespace app
