// A layer that `copyguard run --khronos` puts above the Khronos layer. It adds one messenger to each instance and
// streams what that hears, whatever messengers the application has. It intercepts nothing else.
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <ranges>

#include "base/chains/loader_chain.h"
#include "base/messages/event_stream.h"
#include "base/messages/stack_and_process.h"
#include "base/system/process.h"
#include "base/system/symbols.h"
#include "vulkan/objects/object.h"

namespace copyguard {
namespace {

struct Tap {
  // The loader goes on without a layer that it cannot find, and the run has to know.
  explicit Tap(PFN_vkGetInstanceProcAddr below)
      : stream(comesFrom(below, "khronos_validation") ? "khronos" : "tap"), next(below) {}

  EventStream stream;
  PFN_vkGetInstanceProcAddr next;
  VkInstance instance = VK_NULL_HANDLE;
  VkDebugUtilsMessengerEXT messenger = VK_NULL_HANDLE;
  // Once the instance is made, a loader before 1.3.251 answers with the top of the chain, which is this layer.
  PFN_vkDestroyDebugUtilsMessengerEXT destroyMessenger = nullptr;
  PFN_vkDestroyInstance destroyInstance = nullptr;
};

// Never destroyed, because the application may still call Vulkan while static objects die.
HandleMap<Tap, 0>& taps() {
  static auto* const map = new HandleMap<Tap, 0>;
  return *map;
}

template <typename Function>
Function below(const Tap& tap, const char* name) {
  return reinterpret_cast<Function>(tap.next(tap.instance, name));
}

Message messageOf(bool isError, const VkDebugUtilsMessengerCallbackDataEXT& data) {
  const auto text = [](const char* maybe) { return std::string_view(maybe ? maybe : ""); };
  Message message{.id = printable(text(data.pMessageIdName)),
                  .severity = isError ? "error" : "warning",
                  .layers = {"khronos"},
                  .text = printable(shortened(text(data.pMessage), 16 * kLongestName), true),
                  .action = "none",
                  .process = processId(),
                  .stack = describeStack(captureStack())};
  for (const auto& object : std::span(data.pObjects, data.objectCount)) {
    message.objects.push_back(describeObject(object.objectType, object.objectHandle, text(object.pObjectName)));
  }
  for (const auto labels :
       {std::span(data.pQueueLabels, data.queueLabelCount), std::span(data.pCmdBufLabels, data.cmdBufLabelCount)}) {
    for (const auto& label : std::views::reverse(labels)) {
      message.labels.push_back(printableName(text(label.pLabelName)));
    }
  }
  return message;
}

VKAPI_ATTR VkBool32 VKAPI_CALL hear(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT,
                                    const VkDebugUtilsMessengerCallbackDataEXT* data, void* tap) {
  try {
    const EventStream& stream = static_cast<Tap*>(tap)->stream;
    if (stream.send(messageOf(severity == VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT, *data))) {
      sayOnceIfNoSourceLines(stream);
    }
  } catch (...) {
    printAtOnce("Copyguard: out of memory; a message of the Khronos layer is lost\n");
  }
  return VK_FALSE;
}

VKAPI_ATTR VkResult VKAPI_CALL createInstance(const VkInstanceCreateInfo* asked, const VkAllocationCallbacks* allocator,
                                              VkInstance* handle) try {
  prepareSymbols();
  const auto tap = std::make_shared<Tap>(takeLink(*asked).pfnNextGetInstanceProcAddr);
  VkDebugUtilsMessengerCreateInfoEXT messenger = vku::InitStructHelper();
  messenger.messageSeverity =
      VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
  messenger.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  messenger.pfnUserCallback = hear;
  messenger.pUserData = tap.get();

  // The chained copy covers vkCreateInstance and vkDestroyInstance themselves.
  VkDebugUtilsMessengerCreateInfoEXT chained = messenger;
  chained.pNext = asked->pNext;
  std::vector<const char*> extensions(asked->ppEnabledExtensionNames,
                                      asked->ppEnabledExtensionNames + asked->enabledExtensionCount);
  if (std::ranges::find(extensions, std::string_view(VK_EXT_DEBUG_UTILS_EXTENSION_NAME)) == extensions.end()) {
    extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  }
  VkInstanceCreateInfo info = *asked;
  info.pNext = &chained;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();
  const VkResult result = below<PFN_vkCreateInstance>(*tap, "vkCreateInstance")(&info, allocator, handle);
  if (result != VK_SUCCESS) return result;

  tap->instance = *handle;
  tap->destroyMessenger = below<PFN_vkDestroyDebugUtilsMessengerEXT>(*tap, "vkDestroyDebugUtilsMessengerEXT");
  tap->destroyInstance = below<PFN_vkDestroyInstance>(*tap, "vkDestroyInstance");
  taps().insert(dispatchKey(*handle), tap);
  return below<PFN_vkCreateDebugUtilsMessengerEXT>(*tap, "vkCreateDebugUtilsMessengerEXT")(*handle, &messenger, nullptr,
                                                                                           &tap->messenger);
} catch (...) {
  return VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL destroyInstance(VkInstance handle, const VkAllocationCallbacks* allocator) {
  if (!handle) return;
  const auto tap = taps().take(dispatchKey(handle));
  tap->destroyMessenger(handle, tap->messenger, nullptr);
  tap->destroyInstance(handle, allocator);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getInstanceProcAddr(VkInstance handle, const char* name) {
  static const std::array hooks{Hook("vkGetInstanceProcAddr", getInstanceProcAddr),
                                Hook("vkCreateInstance", createInstance), Hook("vkDestroyInstance", destroyInstance)};
  if (const auto hook = findHook(hooks, name)) return hook;
  return handle ? taps().find(dispatchKey(handle))->next(handle, name) : nullptr;
}

}  // namespace
}  // namespace copyguard

// With no vkGetDeviceProcAddr, the loader leaves this layer out of every device's chain.
extern "C" COPYGUARD_EXPORT VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface* pVersionStruct) {
  return copyguard::negotiate(pVersionStruct, copyguard::getInstanceProcAddr, nullptr);
}
