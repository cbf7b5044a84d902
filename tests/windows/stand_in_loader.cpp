// A vulkan-1.dll for the tests, in front of Wine's driver. It finds, loads and chains explicit layers as the loader's
// layer interface describes, and has no trampolines: an application gets the first layer's functions.
#include <vulkan/vk_layer.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "base/chains/loader_chain.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "base/system/windows/win32.h"

namespace {

namespace fs = std::filesystem;
using copyguard::dispatchKey;
using copyguard::findHook;
using copyguard::Hook;
using copyguard::variable;

// Of the newest instance and device. A test that has several gives them the same layers.
struct Chain {
  std::vector<VkNegotiateLayerInterface> layers;
  VkInstance instance = VK_NULL_HANDLE;
} chain;

std::vector<std::string> listIn(const std::optional<std::string>& value) {
  std::vector<std::string> list;
  std::istringstream parts(value.value_or(""));
  for (std::string part; std::getline(parts, part, ';');) list.push_back(part);
  return list;
}

// The real loader opens a file by its wide name, and lists a folder with ANSI calls.
std::vector<fs::path> manifestFilesAt(const std::string& place) {
  if (place.ends_with(".json")) return {copyguard::pathOf(place)};
  std::vector<fs::path> files;
  if (std::ranges::any_of(place, [](unsigned char byte) { return byte > 127; })) return files;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(copyguard::pathOf(place), ignored)) {
    if (entry.path().extension() == ".json") files.push_back(entry.path());
  }
  return files;
}

// Each with its library's path made whole. Meta-layers are left out: here the variable gives the order.
std::vector<nlohmann::json> findManifests() {
  // Under Wine every process is elevated, so the real loader's refusal has to be asked for. It names what is
  // registered.
  const auto elevated = variable("STAND_IN_ELEVATED");
  const auto path = variable("VK_LAYER_PATH") ? variable("VK_LAYER_PATH") : variable("VK_ADD_LAYER_PATH");
  std::vector<nlohmann::json> found;
  for (const std::string& place : listIn(elevated ? elevated : path)) {
    for (const fs::path& file : manifestFilesAt(place)) {
      const nlohmann::json manifest = nlohmann::json::parse(std::ifstream(file), nullptr, false);
      if (!manifest.contains("layer")) continue;
      nlohmann::json& layer = found.emplace_back(manifest.at("layer"));
      const std::string library = layer.at("library_path");
      if (library.find('\\') != std::string::npos) {
        layer["library_path"] = copyguard::textOf(file.parent_path() / library);
      }
    }
  }
  return found;
}

bool addLayer(const std::string& name) {
  for (const nlohmann::json& manifest : findManifests()) {
    if (manifest.at("name") != name) continue;
    HMODULE library = LoadLibraryW(copyguard::wide(manifest.at("library_path").get<std::string>()).c_str());
    const auto negotiate =
        copyguard::functionIn<VkResult(VkNegotiateLayerInterface*)>(library, "vkNegotiateLoaderLayerInterfaceVersion");
    VkNegotiateLayerInterface layer{LAYER_NEGOTIATE_INTERFACE_STRUCT, nullptr, CURRENT_LOADER_LAYER_INTERFACE_VERSION};
    if (!negotiate || negotiate(&layer) != VK_SUCCESS) return false;
    // The real one does this with the instance. A layer that is not pinned goes at once.
    FreeLibrary(library);
    chain.layers.push_back(layer);
    return true;
  }
  return false;
}

PFN_vkVoidFunction ofDriver(VkInstance instance, const char* name) {
  static const auto find = copyguard::functionIn<PFN_vkVoidFunction(VkInstance, const char*)>(
      LoadLibraryW(L"winevulkan"), "vkGetInstanceProcAddr");
  return find(instance, name);
}

#define DRIVER(name) reinterpret_cast<PFN_##name>(ofDriver(chain.instance, #name))

// Layers tell an object's instance or device by its first word.
void setKey(void* object, void* key) { *static_cast<void**>(object) = key; }

VkResult createDriversInstance(const VkInstanceCreateInfo* asked, const VkAllocationCallbacks*, VkInstance* instance) {
  std::vector<const char*> extensions(asked->ppEnabledExtensionNames,
                                      asked->ppEnabledExtensionNames + asked->enabledExtensionCount);
  std::erase(extensions, std::string_view(VK_EXT_LAYER_SETTINGS_EXTENSION_NAME));
  const VkInstanceCreateInfo info{.sType = asked->sType,
                                  .pApplicationInfo = asked->pApplicationInfo,
                                  .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                                  .ppEnabledExtensionNames = extensions.data()};
  const VkResult result =
      reinterpret_cast<PFN_vkCreateInstance>(ofDriver(nullptr, "vkCreateInstance"))(&info, nullptr, instance);
  if (result == VK_SUCCESS) setKey(chain.instance = *instance, *instance);
  return result;
}

VkResult enumerateDevices(VkInstance instance, uint32_t* count, VkPhysicalDevice* devices) {
  const VkResult result = DRIVER(vkEnumeratePhysicalDevices)(instance, count, devices);
  for (uint32_t i = 0; devices && i < *count; ++i) setKey(devices[i], instance);
  return result;
}

VkResult createDriversDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo* info, const VkAllocationCallbacks*,
                             VkDevice* device) {
  const VkResult result = DRIVER(vkCreateDevice)(physical, info, nullptr, device);
  if (result == VK_SUCCESS) setKey(*device, *device);
  return result;
}

void getQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue* queue) {
  DRIVER(vkGetDeviceQueue)(device, family, index, queue);
  setKey(*queue, device);
}

VkResult allocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo* info, VkCommandBuffer* buffers) {
  const VkResult result = DRIVER(vkAllocateCommandBuffers)(device, info, buffers);
  for (uint32_t i = 0; result == VK_SUCCESS && i < info->commandBufferCount; ++i) setKey(buffers[i], device);
  return result;
}

// Wine 8 passes on a command buffer's handle as it is, and lavapipe has no use for names.
VkResult ignoreName(VkDevice, const VkDebugUtilsObjectNameInfoEXT*) { return VK_SUCCESS; }

PFN_vkVoidFunction lastDeviceProcAddr(VkDevice device, const char* name) {
  static const std::array hooks{Hook("vkGetDeviceProcAddr", lastDeviceProcAddr), Hook("vkGetDeviceQueue", getQueue),
                                Hook("vkAllocateCommandBuffers", allocateCommandBuffers),
                                Hook("vkSetDebugUtilsObjectNameEXT", ignoreName)};
  const auto hook = findHook(hooks, name);
  return hook ? hook : DRIVER(vkGetDeviceProcAddr)(device, name);
}

PFN_vkVoidFunction lastInstanceProcAddr(VkInstance instance, const char* name) {
  static const std::array hooks{
      Hook("vkGetInstanceProcAddr", lastInstanceProcAddr), Hook("vkCreateInstance", createDriversInstance),
      Hook("vkEnumeratePhysicalDevices", enumerateDevices), Hook("vkCreateDevice", createDriversDevice)};
  const auto hook = findHook(hooks, name);
  return hook ? hook : ofDriver(instance, name);
}

PFN_vkGetInstanceProcAddr instanceProcAddrOf(size_t layer) {
  return layer < chain.layers.size() ? chain.layers[layer].pfnGetInstanceProcAddr : lastInstanceProcAddr;
}

// A layer without that function is in no device's chain.
std::vector<VkLayerDeviceLink> deviceLinks() {
  std::vector<VkLayerDeviceLink> links;
  for (const VkNegotiateLayerInterface& layer : chain.layers) {
    if (layer.pfnGetDeviceProcAddr) {
      links.push_back({nullptr, layer.pfnGetInstanceProcAddr, layer.pfnGetDeviceProcAddr});
    }
  }
  links.push_back({nullptr, lastInstanceProcAddr, lastDeviceProcAddr});
  for (size_t i = 1; i < links.size(); ++i) links[i - 1].pNext = &links[i];
  return links;
}

VkResult createInstance(const VkInstanceCreateInfo* asked, const VkAllocationCallbacks* allocator,
                        VkInstance* instance) {
  chain.layers.clear();
  const std::vector<std::string> forced = listIn(variable("VK_INSTANCE_LAYERS"));
  for (const std::string& name : forced) addLayer(name);
  for (const char* name : std::span(asked->ppEnabledLayerNames, asked->enabledLayerCount)) {
    if (std::ranges::count(forced, name) == 0 && !addLayer(name)) return VK_ERROR_LAYER_NOT_PRESENT;
  }
  std::vector<VkLayerInstanceLink> links(chain.layers.size() + 1);
  for (size_t i = 0; i < chain.layers.size(); ++i) links[i] = {&links[i + 1], instanceProcAddrOf(i + 1)};
  VkLayerInstanceCreateInfo link{
      VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, asked->pNext, VK_LAYER_LINK_INFO, {links.data()}};
  VkInstanceCreateInfo info = *asked;
  info.pNext = &link;
  return reinterpret_cast<PFN_vkCreateInstance>(instanceProcAddrOf(0)(nullptr, "vkCreateInstance"))(&info, allocator,
                                                                                                    instance);
}

VkResult createDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo* asked,
                      const VkAllocationCallbacks* allocator, VkDevice* device) {
  const std::vector<VkLayerDeviceLink> links = deviceLinks();
  VkLayerDeviceCreateInfo link{
      VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, asked->pNext, VK_LAYER_LINK_INFO, {links[0].pNext}};
  VkDeviceCreateInfo info = *asked;
  info.pNext = &link;
  const auto create =
      links[0].pfnNextGetInstanceProcAddr(static_cast<VkInstance>(dispatchKey(physical)), "vkCreateDevice");
  return reinterpret_cast<PFN_vkCreateDevice>(create)(physical, &info, allocator, device);
}

PFN_vkVoidFunction getDeviceProcAddr(VkDevice device, const char* name) {
  return deviceLinks()[0].pfnNextGetDeviceProcAddr(device, name);
}

VkResult enumerateLayers(uint32_t* count, VkLayerProperties* layers) {
  const std::vector<nlohmann::json> manifests = findManifests();
  *count = static_cast<uint32_t>(manifests.size());
  for (size_t i = 0; layers && i < manifests.size(); ++i) {
    manifests[i].at("name").get<std::string>().copy((layers[i] = {}).layerName, VK_MAX_EXTENSION_NAME_SIZE - 1);
  }
  return VK_SUCCESS;
}

}  // namespace

extern "C" __declspec(dllexport) PFN_vkVoidFunction vkGetInstanceProcAddr(VkInstance instance, const char* name) {
  static const std::array hooks{Hook("vkCreateInstance", createInstance), Hook("vkCreateDevice", createDevice),
                                Hook("vkGetDeviceProcAddr", getDeviceProcAddr),
                                Hook("vkEnumerateInstanceLayerProperties", enumerateLayers)};
  const auto hook = findHook(hooks, name);
  return hook ? hook : instanceProcAddrOf(instance ? 0 : chain.layers.size())(instance, name);
}
