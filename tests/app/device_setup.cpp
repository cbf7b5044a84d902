// App's instance, device and messenger.
#include <vulkan/vk_enum_string_helper.h>

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "app/driver.h"
#include "app/hardware.h"

namespace app {
namespace {

std::vector<std::string> namesOf(std::span<const VkDebugUtilsLabelEXT> labels) {
  std::vector<std::string> names;
  for (const VkDebugUtilsLabelEXT& label : labels) names.emplace_back(label.pLabelName);
  return names;
}

template <typename T>
T& link(VkPhysicalDeviceFeatures2& head, T& features) {
  features = vku::InitStructHelper(head.pNext);
  head.pNext = &features;
  return features;
}

void checkCreation(VkResult result) {
  requireOfHardware(result != VK_ERROR_LAYER_NOT_PRESENT && result != VK_ERROR_EXTENSION_NOT_PRESENT &&
                        result != VK_ERROR_FEATURE_NOT_PRESENT,
                    string_VkResult(result));
  check(result);
}

}  // namespace

void check(VkResult result) {
  if (result != VK_SUCCESS) throw std::runtime_error(std::string("a Vulkan call returned ") + string_VkResult(result));
}

App::App(Options chosen) : options(fittedToDriver(std::move(chosen))) {
  createInstance();
  createDevice();
}

App::~App() {
  closeDevice();
  if (messenger_) vki.DestroyDebugUtilsMessengerEXT(instance, messenger_, nullptr);
  vki.DestroyInstance(instance, nullptr);
}

void App::closeDevice(bool wait) {
  if (!device) return;
  if (wait) {
    vk.DeviceWaitIdle(device);
    for (const auto& [serial, destroyer] : destroyers_) destroyer();
  }
  vk.DestroyDevice(std::exchange(device, VK_NULL_HANDLE), nullptr);
}

VkBool32 App::hear(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT type,
                   const VkDebugUtilsMessengerCallbackDataEXT* data, void* self) {
  // The loader's remarks, and the Khronos layer's about its own settings, are not about the program.
  const std::string id = data->pMessageIdName ? data->pMessageIdName : "";
  if (!(type & VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT) || id == "WARNING-Setting-Limit-Adjusted" ||
      id == "VALIDATION-SETTINGS") {
    return VK_FALSE;
  }
  Heard heard{id,
              data->messageIdNumber,
              severity == VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
              data->pMessage,
              {},
              namesOf({data->pCmdBufLabels, data->cmdBufLabelCount}),
              namesOf({data->pQueueLabels, data->queueLabelCount})};
  for (const auto& object : std::span(data->pObjects, data->objectCount)) {
    if (object.pObjectName) heard.objectNames.emplace_back(object.pObjectName);
  }
  if (onHardware()) leaveOutIfGuardIsLost(heard);
  App& app = *static_cast<App*>(self);
  std::unique_lock lock(app.mutex_);
  app.heard_.push_back(std::move(heard));
  lock.unlock();
  if (app.whenHeard) app.whenHeard();
  return app.reply;
}

std::vector<Heard> App::takeMessages() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(heard_, {});
}

void App::createInstance() {
  std::vector<const char*> values;
  values.reserve(options.settings.size());
  std::vector<VkLayerSettingEXT> settings = options.typedSettings;
  for (const auto& [key, value] : options.settings) {
    settings.push_back(
        {copyguard::kLayerName, key.c_str(), VK_LAYER_SETTING_TYPE_STRING_EXT, 1, &values.emplace_back(value.c_str())});
  }
  const VkBool32 on = VK_TRUE;
  for (const char* flag : options.khronosFlags) {
    settings.push_back({copyguard::kKhronosLayerName, flag, VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &on});
  }

  VkDebugUtilsMessengerCreateInfoEXT messenger = vku::InitStructHelper();
  messenger.messageSeverity =
      VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
  messenger.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  messenger.pfnUserCallback = hear;
  messenger.pUserData = this;
  const void* chain = options.listens ? &messenger : nullptr;
  const VkLayerSettingsCreateInfoEXT settingsInfo{VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT, chain,
                                                  static_cast<uint32_t>(settings.size()), settings.data()};
  std::vector<const char*> extensions = options.instanceExtensions;
  extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  if (options.api < VK_API_VERSION_1_1) {
    extensions.insert(extensions.end(), {VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME,
                                         VK_KHR_DEVICE_GROUP_CREATION_EXTENSION_NAME});
  }
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = options.api};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pNext = settings.empty() ? chain : &settingsInfo,
                                  .pApplicationInfo = options.api != 0 ? &application : nullptr,
                                  .enabledLayerCount = static_cast<uint32_t>(options.layers.size()),
                                  .ppEnabledLayerNames = options.layers.data(),
                                  .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                                  .ppEnabledExtensionNames = extensions.data()};
  checkCreation(
      reinterpret_cast<PFN_vkCreateInstance>(loader()(nullptr, "vkCreateInstance"))(&info, nullptr, &instance));
  // The table is made for layers, and has one entry that an application must not ask for.
  vkuInitInstanceDispatchTable(instance, &vki, [](VkInstance handle, const char* entry) {
    return std::string_view(entry).starts_with("vk_layer") ? nullptr : loader()(handle, entry);
  });
  if (options.listens) check(vki.CreateDebugUtilsMessengerEXT(instance, &messenger, nullptr, &messenger_));
  physicalDevice = chooseDevice(instance);
}

bool App::offers(std::string_view extension) const { return app::offers(instance, physicalDevice, extension); }

void App::createDevice() {
  std::vector<const char*> extensions = options.extensions;
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper();
  std::tuple<VkPhysicalDeviceVulkan11Features, VkPhysicalDeviceVulkan12Features, VkPhysicalDeviceVulkan13Features,
             VkPhysicalDeviceVulkan14Features, VkPhysicalDeviceConditionalRenderingFeaturesEXT,
             VkPhysicalDeviceShaderObjectFeaturesEXT, VkPhysicalDeviceNestedCommandBufferFeaturesEXT>
      every;
  VkPhysicalDeviceBufferDeviceAddressFeatures addresses;
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khr;
  VkPhysicalDeviceCopyMemoryIndirectFeaturesNV nv;
  if (options.everyFeature) {
    for (const char* name : {VK_EXT_CONDITIONAL_RENDERING_EXTENSION_NAME, VK_EXT_SHADER_OBJECT_EXTENSION_NAME,
                             VK_EXT_NESTED_COMMAND_BUFFER_EXTENSION_NAME}) {
      if (offers(name)) extensions.push_back(name);
    }
    std::apply([&](auto&... each) { (link(features, each), ...); }, every);
    vki.GetPhysicalDeviceFeatures2(physicalDevice, &features);
  } else {
    if (options.api < VK_API_VERSION_1_2) extensions.push_back(VK_KHR_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME);
    if (options.api < VK_API_VERSION_1_1) extensions.push_back(VK_KHR_DEVICE_GROUP_EXTENSION_NAME);
    link(features, addresses).bufferDeviceAddress = VK_TRUE;
  }
  if (options.khr) {
    extensions.push_back(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
    link(features, khr).indirectMemoryCopy = VK_TRUE;
    khr.indirectMemoryToImageCopy = VK_TRUE;
  }
  if (options.nv) {
    extensions.push_back(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
    link(features, nv).indirectCopy = VK_TRUE;
  }

  uint32_t count = 0;
  vki.GetPhysicalDeviceQueueFamilyProperties(physicalDevice, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  vki.GetPhysicalDeviceQueueFamilyProperties(physicalDevice, &count, families.data());
  const std::array priorities{1.0F, 1.0F};
  std::vector<VkDeviceQueueCreateInfo> queues;
  for (uint32_t family = 0; family < count; ++family) {
    queues.push_back({VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family,
                      std::min(families[family].queueCount, 2U), priorities.data()});
  }
  VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                          .pNext = &features,
                          .queueCreateInfoCount = count,
                          .pQueueCreateInfos = queues.data(),
                          .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                          .ppEnabledExtensionNames = extensions.data()};
  if (options.deviceChosen) options.deviceChosen(physicalDevice);
  if (options.editDevice) options.editDevice(info);
  checkCreation(reinterpret_cast<PFN_vkCreateDevice>(loader()(instance, "vkCreateDevice"))(physicalDevice, &info,
                                                                                           nullptr, &device));
  vkuInitDeviceDispatchTable(device, &vk,
                             reinterpret_cast<PFN_vkGetDeviceProcAddr>(loader()(instance, "vkGetDeviceProcAddr")));
  if (onHardware()) leaveOutEndlessShaders(device, vk);
  if (options.deviceCreated) options.deviceCreated();
}

void App::adopt(const void* handle, std::function<void()> destroyer) {
  const std::scoped_lock lock(mutex_);
  serials_.emplace(handle, ++nextSerial_);
  destroyers_[nextSerial_] = std::move(destroyer);
}

void App::destroy(const void* handle) {
  std::unique_lock lock(mutex_);
  const auto destroyer = destroyers_.extract(serials_.extract(handle).mapped());
  lock.unlock();
  destroyer.mapped()();
}

}  // namespace app
